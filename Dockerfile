# The program takes its shared libraries from the runtime image, so both bases must be the same Debian release.
ARG GO_IMAGE=golang:1.26.8-bookworm
ARG RUNTIME_IMAGE=debian:bookworm-slim

# This stage sees only the scripts that build FFmpeg, so no other change builds it again.
FROM ${GO_IMAGE} AS ffmpeg
ARG FFMPEG_VERSION=7.1.5
ARG FFMPEG_SHA256=de668509caf9e35e3cd162473441fdb29538c6d96ed080292b3cf9e6fc5d558f
ENV FFMPEG_VERSION=${FFMPEG_VERSION} FFMPEG_SHA256=${FFMPEG_SHA256} FFMPEG_EXACT=1 MISPSTAMP_CACHE=/opt/cache
WORKDIR /src
COPY scripts/lib.sh scripts/ffmpeg-common.sh scripts/ffmpeg-source.sh scripts/ffmpeg-libs.sh scripts/
RUN scripts/ffmpeg-libs.sh

FROM ffmpeg AS modules
ARG GOPROXY
COPY go.mod go.sum ./
RUN go mod download

# Whatever is put in /out becomes the runtime image's /usr/local.
FROM modules AS build
COPY . .
ARG VERSION=unknown
RUN make build \
    && install -D -t /out/bin bin/mispstamp \
    && install -D -m 644 -t /out/share/licenses/mispstamp LICENSE \
    && install -D -m 644 -t /out/share/licenses/ffmpeg "$(scripts/ffmpeg-libs.sh)"/share/licenses/*

FROM build AS test
RUN make test

FROM ${RUNTIME_IMAGE} AS runtime
RUN apt-get update -qq \
    && DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends \
        ca-certificates libgnutls30 libsrt1.5-gnutls libxml2 zlib1g \
    && rm -rf /var/lib/apt/lists/* /var/cache/apt/* \
    && useradd --uid 10001 --user-group mispstamp \
    && install -d -o mispstamp -g mispstamp /data
COPY --from=build /out/ /usr/local/
# By number, so that an orchestrator can tell that it is not root.
USER 10001:10001
WORKDIR /data
ENTRYPOINT ["mispstamp"]
CMD ["--help"]
