# LocalStack in Docker, for WIRELAKE_E2E_ENDPOINT=http://127.0.0.1:4566 (see docs/emulators.md).
# This file has never been run: the project is tested on the same release in host mode.
services:
  localstack:
    image: localstack/localstack:4.13.1
    ports:
      - "127.0.0.1:4566:4566"
    environment:
      DISABLE_EVENTS: "1"
      SKIP_SSL_CERT_DOWNLOAD: "1"
      DNS_ADDRESS: "0"
      SQS_ENDPOINT_STRATEGY: path
    volumes:
      # LocalStack starts a container for each function.
      - /var/run/docker.sock:/var/run/docker.sock
