# Every target installs what it lacks. The first one to run builds FFmpeg into a cache outside the checkout.

SHELL := bash
.SHELLFLAGS := -eu -o pipefail -c

VERSION ?= $(shell git describe --tags --always --dirty 2>/dev/null || echo unknown)
LDFLAGS := -s -w -X github.com/mispstamp/mispstamp/internal/version.fromGit=$(VERSION)
GO := settings=$$(scripts/env.sh); eval "$$settings"; go

.PHONY: build ffmpeg-bsf demo test lint fixtures bench check-image clean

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

fixtures: ## make testdata/ anew
	scripts/fixtures.sh

bench: build ## time and memory beside the pinned ffmpeg; BENCHFLAGS=-h lists the choices
	@scripts/test-tools.sh
	@prefix=$$(scripts/ffmpeg-libs.sh); go run ./internal/bench -ffmpeg "$$prefix/bin/ffmpeg" $(BENCHFLAGS)

check-image: ## build the Dockerfile with buildah, and stamp a file in the image; STAGES=test runs the tests in it too
	@scripts/check-image.sh $(STAGES)

clean:
	rm -rf bin dist
