apiVersion: v2
name: tahoe-server
description: Tahoe-LAFS storage servers on disk, S3, Azure Blob or Postgres, with an introducer, a gateway and a stats gatherer
type: application
version: 0.1.0
appVersion: 0.1.0
kubeVersion: ">=1.25.0-0"
