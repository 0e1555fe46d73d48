# Runs .ci/run, which needs root on Debian 12. Hosted runners have Ubuntu, so it runs in a container.
name: CI

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: ${{ github.event_name == 'pull_request' }}

jobs:
  checks:
    runs-on: ubuntu-24.04
    # A run takes about an hour on two cores.
    timeout-minutes: 180
    steps:
      - uses: actions/checkout@v5
        with:
          # scripts/check-release builds the commit of the last release.
          fetch-depth: 0
          persist-credentials: false

      - name: Make room for the builds and the servers' images
        run: sudo rm -rf /usr/local/lib/android /usr/share/dotnet

      # .ci/run installs the other Debian packages itself. The checkout is copied, not mounted,
      # since git refuses a repository that another user owns.
      - name: Build the container
        run: |
          docker build --tag dbspec-ci --file - . <<'DOCKERFILE'
          FROM rust:1.95-bookworm
          RUN rustup component add clippy rustfmt
          RUN apt-get update && apt-get install --yes --no-install-recommends python3
          COPY --from=mambaorg/micromamba:2.9.0 /bin/micromamba /usr/local/bin/
          COPY --from=docker:28-cli /usr/local/bin/docker /usr/local/bin/
          COPY --from=docker:28-cli /usr/local/libexec/docker /usr/local/libexec/docker
          COPY . /dbspec
          WORKDIR /dbspec
          DOCKERFILE

      # The servers' containers run on the runner's engine and listen on its loopback, which is why
      # the socket and the network are shared. debootstrap needs --privileged to mount /proc.
      - name: Run every check
        run: |
          docker run --rm --init --privileged --network host --shm-size 1g \
            --volume /var/run/docker.sock:/var/run/docker.sock \
            dbspec-ci .ci/run
