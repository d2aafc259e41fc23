# The program takes its shared libraries from the runtime image, so both bases must be the same Debian release.
ARG GO_IMAGE=golang:1.26.8-bookworm
ARG RUNTIME_IMAGE=debian:bookworm-slim

# This stage sees only the scripts that build FFmpeg, so no other change builds it again.
# The two arguments are the pin. Unlike a build with make, an image never takes a later release.
FROM ${GO_IMAGE} AS ffmpeg
ARG FFMPEG_VERSION=7.1.5
ARG FFMPEG_SHA256=de668509caf9e35e3cd162473441fdb29538c6d96ed080292b3cf9e6fc5d558f
ENV FFMPEG_VERSION=${FFMPEG_VERSION} FFMPEG_SHA256=${FFMPEG_SHA256} FFMPEG_EXACT=1 MISPSTAMP_CACHE=/opt/cache
WORKDIR /src
COPY scripts/lib.sh scripts/target.sh scripts/ffmpeg-common.sh scripts/ffmpeg-source.sh scripts/ffmpeg-libs.sh scripts/
RUN scripts/ffmpeg-libs.sh

# The FFmpeg with the filter is compiled here and linked later, because only the link needs Go code.
FROM ffmpeg AS ffmpeg-bsf
COPY scripts/ffmpeg-bsf-tree.sh scripts/ffmpeg-patch.sh scripts/
COPY cgo/filter/ffmpeg/ cgo/filter/ffmpeg/
COPY cgo/patches/7.1/ cgo/patches/7.1/
RUN scripts/ffmpeg-bsf-tree.sh

# go-astiav is slow to compile, and the command and the filter's archive each need their own build of it.
FROM ffmpeg-bsf AS modules
# Go's module proxy.
ARG GOPROXY
COPY go.mod go.sum ./
COPY scripts/env.sh scripts/go.sh scripts/go-workspace.sh scripts/ffmpeg-headers.sh scripts/pkg-config-rpath.sh scripts/
RUN go mod download \
    && scripts/go.sh build github.com/asticode/go-astiav \
    && headers=$(scripts/ffmpeg-headers.sh "$(scripts/ffmpeg-bsf-tree.sh)") \
    && FFMPEG=system PKG_CONFIG_PATH=$headers scripts/go.sh list -export -buildmode=c-archive github.com/asticode/go-astiav

# Whatever is put in /out becomes the runtime image's /usr/local.
FROM modules AS build
COPY . .
# What `mispstamp --version` shows.
ARG VERSION=unknown
RUN make install PREFIX=/out \
    && scripts/ffmpeg-bsf.sh /out/bin \
    && cd "$(scripts/ffmpeg-bsf-tree.sh)" \
    && install -m 644 LICENSE.md COPYING.GPLv2 /out/share/licenses/mispstamp/ffmpeg

FROM build AS test
RUN make test

FROM ${RUNTIME_IMAGE} AS runtime
RUN apt-get update -qq \
    && DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends \
        ca-certificates libdav1d6 libgnutls30 libsrt1.5-gnutls libx264-164 libx265-199 libxml2 zlib1g \
    && rm -rf /var/lib/apt/lists/* /var/cache/apt/* \
    && useradd --uid 10001 --user-group mispstamp \
    && install -d -o mispstamp -g mispstamp /data
COPY --from=build /out/ /usr/local/
# By number, so that an orchestrator can tell that it is not root.
USER 10001:10001
WORKDIR /data
ENTRYPOINT ["mispstamp"]
CMD ["--help"]
