# Every target installs what it lacks. The first one to run builds FFmpeg into a cache outside the checkout.

SHELL := bash
.SHELLFLAGS := -eu -o pipefail -c

VERSION ?= $(shell git describe --tags --always --dirty 2>/dev/null || echo unknown)
PREFIX ?= /usr/local
LDFLAGS := -s -w -X github.com/mispstamp/mispstamp/cmd/internal/version.fromGit=$(VERSION)
GO := settings=$$(scripts/env.sh); eval "$$settings"; go

.PHONY: build ffmpeg-bsf demo test lint fuzz fixtures bench install dist check-leaks check-clone check-deb check-image clean

build: ## bin/mispstamp
	@$(GO) build -ldflags '$(LDFLAGS)' -o bin/mispstamp ./cmd/mispstamp

ffmpeg-bsf: ## bin/ffmpeg and bin/ffprobe, with the misp_stamp filter, x264 and x265
	@scripts/ffmpeg-bsf.sh bin

demo: build ## stamp a sample and show its stamps
	bin/mispstamp insert testdata/h264.mp4 bin/demo.mp4 -y --start 2022-07-12T09:05:03.000700Z
	bin/mispstamp extract bin/demo.mp4

test: ffmpeg-bsf ## all tests
	@scripts/test-tools.sh
	@$(GO) test -timeout 40m $(TESTFLAGS) ./...

lint: ## golangci-lint, go vet and shellcheck
	@scripts/lint.sh

fuzz: ## each fuzz target for FUZZTIME seconds; FUZZ is a pattern that picks some
	@scripts/fuzz.sh '$(FUZZTIME)' '$(FUZZ)'

fixtures: ## make testdata/ anew
	scripts/fixtures.sh

bench: build ffmpeg-bsf ## time and memory beside the pinned ffmpeg; BENCHFLAGS=-h lists the choices
	@scripts/test-tools.sh
	@prefix=$$(scripts/ffmpeg-libs.sh); go run ./scripts/bench -ffmpeg "$$prefix/bin/ffmpeg" $(BENCHFLAGS)

install: build ## the command, manual pages, completions and licences, under DESTDIR and PREFIX
	@scripts/install.sh "$(DESTDIR)$(PREFIX)"

dist: build ## a tarball, a .deb and their checksums in dist/
	@scripts/dist.sh

check-leaks: build ## look for leaks on the C side, over many packets, opens and failures
	@scripts/check-leaks.sh

check-clone: ## run the demo in a clone of the last commit, and the examples in another module
	@scripts/check-clone.sh

check-deb: dist ## install the .deb into a bare Debian root, and stamp and verify a file there
	@scripts/check-deb.sh

check-image: ## build the Dockerfile with buildah, and stamp and verify a file in the image; STAGES=test runs the tests in it too
	@scripts/check-image.sh $(STAGES)

clean:
	rm -rf bin dist
