# An image that runs several services, with svc-startd as process 1. From the top of the source tree:
#
#     docker build -f examples/Dockerfile -t sundog-example . && docker run --rm sundog-example
#
# This file has not been built, since Sundog is developed with no image registry in reach. The
# commands of its second stage are run by tests/package/run.

FROM rust:1.95-bookworm AS build
COPY . /source
RUN cargo install --locked --path /source --root /sundog

FROM debian:bookworm-slim
COPY --from=build /sundog/bin/ /usr/local/bin/
COPY examples/fleet/worker.xml /lib/svc/manifest/site/
# No daemon is needed to configure services. The container exits if an essential one is given up on.
RUN svccfg import /lib/svc/manifest/site/worker.xml
RUN svccfg -s worker setprop startd/essential = true && svccfg -s worker refresh && svcadm enable worker
HEALTHCHECK CMD test -z "$(svcs -x)"
ENTRYPOINT ["svc-startd", "--log-stdout", "--pass-env"]
