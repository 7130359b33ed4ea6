# From the repository's root: docker build -f ops/Dockerfile -t tahoe-server:0.1.0 .
ARG BASE=ubuntu:24.04

FROM --platform=$BUILDPLATFORM $BASE AS build
RUN apt-get update && apt-get install -y --no-install-recommends ca-certificates dotnet-sdk-10.0
WORKDIR /source
COPY .editorconfig global.json Directory.Build.props Directory.Packages.props ./
COPY backends backends
COPY src src
ARG TARGETARCH
RUN DOTNET_CLI_TELEMETRY_OPTOUT=1 dotnet publish src/Tahoe.Cli --configuration Release --os linux --arch "$TARGETARCH" \
    --self-contained -p:PublishReadyToRun=true --output /opt/tahoe

FROM $BASE
# OpenSSL does TLS, RSA, AES and SHA-256; the roots vouch for object stores; Npgsql looks for Kerberos. ICU is not used.
RUN apt-get update && apt-get install -y --no-install-recommends ca-certificates libssl3t64 libstdc++6 libgssapi-krb5-2 \
    && rm -rf /var/lib/apt/lists/* \
    && groupadd --gid 10001 tahoe \
    && useradd --uid 10001 --gid 10001 --home-dir /var/lib/tahoe --shell /usr/sbin/nologin tahoe \
    && install -d -o tahoe -g tahoe -m 0700 /var/lib/tahoe /var/lib/tahoe-furls
COPY --from=build /opt/tahoe /opt/tahoe
ENV PATH=/opt/tahoe:$PATH HOME=/var/lib/tahoe DOTNET_EnableDiagnostics=0
USER 10001:10001
VOLUME /var/lib/tahoe
# The gateway, other nodes, and probes and metrics.
EXPOSE 3456 3457 9456
HEALTHCHECK --start-period=2m CMD ["tahoe", "container", "probe", "http://127.0.0.1:9456/readyz"]
ENTRYPOINT ["tahoe"]
CMD ["container", "run"]
