# A small grid on one machine, with its gateway at http://127.0.0.1:3456/:
#   docker compose -f ops/compose.yaml up --build
# The volumes hold the identities and the shares, so `down --volumes` destroys the grid.
name: tahoe

x-node: &node
  image: tahoe-server:0.1.0
  pull_policy: never
  restart: unless-stopped
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  stop_grace_period: 1m

x-server: &server
  <<: *node
  command: [container, run, --role=server, --introducer-from=/var/lib/tahoe-furls/introducer]
  depends_on: [introducer]

services:
  introducer:
    <<: *node
    build: { context: .., dockerfile: ops/Dockerfile }
    command: [container, run, --role=introducer, --publish-file=/var/lib/tahoe-furls/introducer]
    environment:
      TAHOE__NODE__TUB_LOCATION: tcp:introducer:3457
    volumes: ["introducer:/var/lib/tahoe", "furls:/var/lib/tahoe-furls"]

  server1:
    <<: *server
    environment:
      TAHOE__NODE__NICKNAME: server1
      TAHOE__NODE__TUB_LOCATION: tcp:server1:3457
    volumes: ["server1:/var/lib/tahoe", "furls:/var/lib/tahoe-furls:ro"]

  server2:
    <<: *server
    environment:
      TAHOE__NODE__NICKNAME: server2
      TAHOE__NODE__TUB_LOCATION: tcp:server2:3457
    volumes: ["server2:/var/lib/tahoe", "furls:/var/lib/tahoe-furls:ro"]

  server3:
    <<: *server
    environment:
      TAHOE__NODE__NICKNAME: server3
      TAHOE__NODE__TUB_LOCATION: tcp:server3:3457
    volumes: ["server3:/var/lib/tahoe", "furls:/var/lib/tahoe-furls:ro"]

  gateway:
    <<: *node
    command: [container, run, --role=gateway, --introducer-from=/var/lib/tahoe-furls/introducer]
    depends_on: [introducer]
    environment:
      TAHOE__CLIENT__SHARES_NEEDED: "2"
      TAHOE__CLIENT__SHARES_HAPPY: "3"
      TAHOE__CLIENT__SHARES_TOTAL: "3"
    ports: ["127.0.0.1:3456:3456"]
    volumes: ["gateway:/var/lib/tahoe", "furls:/var/lib/tahoe-furls:ro"]

volumes:
  furls: {}
  introducer: {}
  server1: {}
  server2: {}
  server3: {}
  gateway: {}
