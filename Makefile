export DOTNET_CLI_TELEMETRY_OPTOUT := 1
export AWS_EC2_METADATA_DISABLED := true

GRID ?= local-grid
UNDER ?= /dev/shm
RUNS ?= 200
PACKAGES := artifacts/packages
VERSION := $(shell sed -n 's,.*<Version>\(.*\)</Version>.*,\1,p' Directory.Build.props)

.PHONY: build run package api fixture tools test soak lint bench screenshots clean

# The analyzers are left to `make test` and `make lint`, which compile the same code.
build:
	dotnet publish src/Tahoe.Cli --configuration Release --use-current-runtime --self-contained \
		-p:PublishReadyToRun=true -p:RunAnalyzers=false --output artifacts/bin

run: build
	artifacts/bin/tahoe grid $(GRID)

# Publishing removes nothing, so the archive starts from an empty folder.
package:
	rm -rf artifacts/bin $(PACKAGES)
	$(MAKE) build
	mkdir $(PACKAGES)
	tar --create --gzip --owner=0 --group=0 --numeric-owner --directory artifacts --transform 's,^bin,tahoe-$(VERSION),' \
		--file $(PACKAGES)/tahoe-$(VERSION)-linux-$$(uname -m).tar.gz bin
	dotnet pack src/Tahoe.Cli --configuration Release -p:Tool=true --output $(PACKAGES)
	dotnet pack src/Tahoe.Library --configuration Release --no-build --output $(PACKAGES)
	"$$(tests/install-helm)" package helm/tahoe-server --destination $(PACKAGES)

# Records the client library's public API anew.
api:
	tests/record-api

# Keeps a store that this version wrote, which every later one must open.
fixture: build
	tests/with-servers dotnet run --project tests/Tahoe.Backends.Tests --configuration Release -- -noLogo -failSkips -explicit only -class '*FixtureWriter'

# The real servers and programs that the tests run against.
tools:
	tests/install-packages chromium duplicity prometheus munin-node=munin-run
	tests/with-servers --install

# The whole-grid tests drive the published program and its packages.
test: package tools
	tests/with-servers dotnet test --solution Tahoe.Server.sln --configuration Release

# The simulation of faults, from RUNS random seeds, or from the one SEED that a failure printed.
soak:
	TMPDIR=$(UNDER) TAHOE_SOAK_RUNS=$(RUNS) TAHOE_SOAK_SEED=$(SEED) dotnet run --project tests/Tahoe.Client.Tests --configuration Release -- -noLogo -showLiveOutput -explicit only

# ONLY names one benchmark, such as Grid. UNDER is where grids live; the default takes the disk out of the figures.
bench: build
	TMPDIR=$(UNDER) tests/with-servers dotnet run --project tests/Tahoe.Benchmarks --configuration Release -- -parallelMode none -noLogo -reporter quiet -class '*$(ONLY)*'

# Pictures of every page, wide and narrow, light and dark. The README shows one of them.
screenshots: build
	tests/install-packages chromium fonts-inter
	TAHOE_SCREENSHOTS=$(CURDIR)/artifacts/screenshots dotnet run --project tests/Tahoe.Grid.Tests --configuration Release -- -noLogo -class '*TourTests'
	cp artifacts/screenshots/directory-wide-light.png docs/screenshot.png

lint:
	dotnet format Tahoe.Server.sln --verify-no-changes

clean:
	rm -rf artifacts */*/bin */*/obj
