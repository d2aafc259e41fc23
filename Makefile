# Every target installs what it lacks. The first one to run builds FFmpeg into a cache outside the checkout.

SHELL := bash
.SHELLFLAGS := -eu -o pipefail -c

VERSION ?= $(shell git describe --tags --always --dirty 2>/dev/null || echo unknown)
PREFIX ?= /usr/local
LDFLAGS := -s -w -X github.com/mispstamp/mispstamp/cmd/internal/version.fromGit=$(VERSION)
# See docs/building.md. It needs a static FFmpeg.
TAGS ?= $(if $(filter system,$(FFMPEG)),,fastffmpeg)
GO := TARGET='' scripts/go.sh
# The platform that dist packs for, if it is not this machine's: linux/arm64 or windows/amd64.
export TARGET ?=

.PHONY: build help ffmpeg-bsf demo test lint fuzz fixtures bench install dist check-leaks check-clone check-deb check-image check-platforms check-race check-s3 check-stock check-ffmpeg9 check-versions clean

build: ## bin/mispstamp
	@$(GO) build -tags '$(TAGS)' -ldflags '$(LDFLAGS)' -o bin/mispstamp ./cmd/mispstamp

help: ## this list
	@awk -F ':.*## ' '/^[a-z-]+:.*## / { printf "%-16s %s\n", $$1, $$2 }' Makefile

ffmpeg-bsf: ## bin/ffmpeg and bin/ffprobe, with the misp_stamp filter, x264 and x265
	@scripts/ffmpeg-bsf.sh bin

demo: build ## stamp a sample and show its stamps
	bin/mispstamp insert testdata/h264.mp4 bin/demo.mp4 -y --start 2022-07-12T09:05:03.000700Z
	bin/mispstamp extract bin/demo.mp4

test: ffmpeg-bsf ## all tests; TESTFLAGS goes to go test
	@scripts/test-tools.sh
	@$(GO) test -tags '$(TAGS)' -timeout 40m $(TESTFLAGS) ./...

lint: ## golangci-lint, go vet and shellcheck
	@scripts/lint.sh

fuzz: ## each fuzz target for FUZZTIME seconds, 300 by default; FUZZ is a pattern that picks some
	@scripts/fuzz.sh '$(FUZZTIME)' '$(FUZZ)'

fixtures: ## make testdata/ anew
	scripts/fixtures.sh

bench: build ffmpeg-bsf ## time and memory beside the pinned ffmpeg; BENCHFLAGS=-h lists the choices
	@scripts/test-tools.sh ffmpeg
	@prefix=$$(scripts/ffmpeg-libs.sh); go run ./scripts/bench -ffmpeg "$$prefix/bin/ffmpeg" $(BENCHFLAGS)

install: build ## the command, manual pages, completions and licences, under DESTDIR and PREFIX
	@scripts/install.sh "$(DESTDIR)$(PREFIX)"

dist: build ## packages and their checksums in dist/; TARGET names another platform
ifneq ($(TARGET),)
	@. scripts/lib.sh; . scripts/target.sh; scripts/go.sh build -tags '$(TAGS)' -ldflags '$(LDFLAGS)' -o "$$program" ./cmd/mispstamp
endif
	@scripts/dist.sh

check-leaks: build ## look for leaks on the C side, over many packets, opens and failures
	@scripts/check-leaks.sh

check-clone: ## run the demo in a clone of the last commit, and the examples in another module
	@scripts/check-clone.sh

check-deb: dist ## stamp and verify a file in a bare Debian root, with the tarball and then with the .deb
	@scripts/check-deb.sh

check-platforms: ## pack for arm64 and Windows, and try each under emulation
	@for target in linux/arm64 windows/amd64; do $(MAKE) --no-print-directory dist TARGET=$$target; TARGET=$$target scripts/check-platform.sh; done

check-race: ## the quick tests of the packages with goroutines, under the race detector
	@scripts/test-tools.sh
	@$(GO) test -race -short $$(git grep -lE '(^|\s)go (func|\w+[.(])|\.Go\(' -- '*.go' ':!*_test.go' ':!scripts' ':!internal/testutil' | xargs dirname | sort -u | sed 's|^|./|') ./media

check-s3: ## the tests of storage on a real S3 server, SeaweedFS from conda-forge; TESTFLAGS goes to go test
	@scripts/check-s3.sh $(TESTFLAGS)

check-stock: ## the tests of run with conda-forge's FFmpeg 6.1 and 9.0; TESTFLAGS goes to go test
	@scripts/test-tools.sh
	@for version in 6.1.2 9.0.2; do stock=$$(scripts/conda-ffmpeg.sh $$version); \
		MISPSTAMP_TEST_FFMPEG=$$stock $(GO) test -timeout 20m $(TESTFLAGS) ./cmd/internal/run; done

check-ffmpeg9: ## the quick tests, and an example in another module, linked with conda-forge's FFmpeg 9.0; TESTFLAGS goes to go test
	@scripts/check-version.sh 9.0.2 $(TESTFLAGS)

check-versions: ## the same with 8.1, then 8.1 and 9.0 from source, static and with the filter; TARBALL_8 and TARBALL_9 name local sources
	@status=0; \
		scripts/check-version.sh 8.1.2 $(TESTFLAGS) || status=1; \
		scripts/check-filter.sh 8.1.2 '$(TARBALL_8)' || status=1; \
		scripts/check-filter.sh 9.0.2 '$(TARBALL_9)' || status=1; \
		exit $$status

check-image: ## build the Dockerfile with buildah, and stamp and verify a file in the image; STAGES=test runs the tests in it too
	@scripts/check-image.sh $(STAGES)

clean: ## remove bin/ and dist/, and keep the cache
	rm -rf bin dist
