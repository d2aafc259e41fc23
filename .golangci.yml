version: "2"

linters:
  default: standard
  enable:
    - copyloopvar
    - depguard
    - errorlint
    - exhaustive
    - gocritic
    - gocyclo
    - intrange
    - lll
    - misspell
    - nolintlint
    - revive
    - unconvert
    - unparam
    - usetesting
  settings:
    depguard:
      rules:
        pure:
          files: ["**/stamp/**", "!$test"]
          list-mode: strict
          allow: [$gostd, github.com/pkg/errors, golang.org/x/, github.com/mispstamp/mispstamp/stamp, github.com/mispstamp/mispstamp/internal/timing, github.com/mispstamp/mispstamp/internal/spoken, github.com/mispstamp/mispstamp/internal/dateorder]
        timing:
          files: ["**/internal/timing/**", "**/internal/spoken/**", "!$test"]
          list-mode: strict
          allow: [$gostd]
        dateorder:
          files: ["**/internal/dateorder/**", "!$test"]
          list-mode: strict
          allow: [$gostd, github.com/pkg/errors]
        doubt:
          files: ["**/stamp/internal/doubt/**", "!$test"]
          list-mode: strict
          allow:
            - github.com/mispstamp/mispstamp/internal/spoken
            - $gostd
        timeline:
          files: ["**/clock/internal/timeline/**", "!$test"]
          list-mode: strict
          allow:
            - $gostd
            - github.com/pkg/errors
            - github.com/mispstamp/mispstamp/stamp$
        fit:
          files: ["**/clock/internal/fit/**", "!$test"]
          list-mode: strict
          allow:
            - $gostd
            - github.com/pkg/errors
            - github.com/mispstamp/mispstamp/stamp$
            - github.com/mispstamp/mispstamp/stamp/klv
            - github.com/mispstamp/mispstamp/stamp/internal/doubt
            - github.com/mispstamp/mispstamp/stamp/clock/internal/timeline
        klvplace:
          files: ["**/clock/internal/klvplace/**", "!$test"]
          list-mode: strict
          allow:
            - $gostd
            - github.com/mispstamp/mispstamp/internal/timing
            - github.com/mispstamp/mispstamp/stamp$
            - github.com/mispstamp/mispstamp/stamp/klv
            - github.com/mispstamp/mispstamp/stamp/internal/doubt
            - github.com/mispstamp/mispstamp/stamp/clock/internal/timeline
            - github.com/mispstamp/mispstamp/stamp/clock/internal/fit
        timelist:
          files: ["**/clock/internal/timelist/**", "!$test"]
          list-mode: strict
          allow:
            - $gostd
            - github.com/pkg/errors
            - github.com/mispstamp/mispstamp/stamp$
            - github.com/mispstamp/mispstamp/stamp/klv
            - github.com/mispstamp/mispstamp/stamp/sheet
            - github.com/mispstamp/mispstamp/internal/dateorder
            - github.com/mispstamp/mispstamp/stamp/internal/doubt
            - github.com/mispstamp/mispstamp/stamp/clock/internal/timeline
            - github.com/mispstamp/mispstamp/stamp/clock/internal/fit
        match:
          files: ["**/internal/provenance/match/**", "!$test"]
          list-mode: strict
          allow:
            - $gostd
            - github.com/pkg/errors
        # Each layer imports only those below it. A test may drive its package from above.
        cgo:
          files: ["**/cgo/**", "!$test"]
          list-mode: lax
          allow: [github.com/mispstamp/mispstamp/internal/fault] # to mask the secrets in FFmpeg's log
          deny:
            - pkg: github.com/mispstamp/mispstamp/internal
            - pkg: github.com/mispstamp/mispstamp/astiavbsf
            - pkg: github.com/mispstamp/mispstamp/media
            - pkg: github.com/mispstamp/mispstamp/cmd
            - pkg: github.com/mispstamp/mispstamp/scripts
        astiavbsf:
          files: ["**/astiavbsf/**", "!$test"]
          deny:
            - pkg: github.com/mispstamp/mispstamp/internal
            - pkg: github.com/mispstamp/mispstamp/media
            - pkg: github.com/mispstamp/mispstamp/cmd
            - pkg: github.com/mispstamp/mispstamp/scripts
        retry:
          files: ["**/internal/retry/**", "!$test"]
          list-mode: strict
          allow:
            - $gostd
            - github.com/pkg/errors
        # Storage has no cgo, and nothing of FFmpeg's.
        storage:
          files: ["**/internal/storage/**", "!**/internal/e2e/**", "!$test"]
          list-mode: strict
          allow:
            - $gostd
            - github.com/pkg/errors
            - github.com/aws/
            - github.com/icholy/digest
            - golang.org/x/
            - github.com/mispstamp/mispstamp/internal/fault
            - github.com/mispstamp/mispstamp/internal/retry
            - github.com/mispstamp/mispstamp/internal/storage
            - github.com/mispstamp/mispstamp/internal/warn
            - github.com/mispstamp/mispstamp/stamp/warning
        live:
          files: ["**/internal/live/**", "!$test"]
          list-mode: strict
          allow:
            - $gostd
            - github.com/pkg/errors
            - github.com/asticode/go-astiav
            - github.com/bluenviron/gortsplib/v5
            - github.com/icholy/digest
            - github.com/pion/
            - github.com/mispstamp/mispstamp/cgo/shim
            - github.com/mispstamp/mispstamp/internal/fault
            - github.com/mispstamp/mispstamp/internal/retry
            - github.com/mispstamp/mispstamp/internal/spoken
            - github.com/mispstamp/mispstamp/internal/storage$
            - github.com/mispstamp/mispstamp/internal/storage/backend
            - github.com/mispstamp/mispstamp/internal/live/
            - github.com/mispstamp/mispstamp/internal/timing
            - github.com/mispstamp/mispstamp/internal/warn
            - github.com/mispstamp/mispstamp/stamp/warning
        endpoint:
          files: ["**/internal/endpoint/**", "!$test"]
          list-mode: strict
          allow:
            - $gostd
            - github.com/pkg/errors
            - github.com/asticode/go-astiav
            - github.com/lestrrat-go/strftime
            - golang.org/x/sys/unix
            - github.com/mispstamp/mispstamp/cgo/shim
            - github.com/mispstamp/mispstamp/internal/fault
            - github.com/mispstamp/mispstamp/internal/live
            - github.com/mispstamp/mispstamp/internal/retry
            - github.com/mispstamp/mispstamp/internal/storage$
            - github.com/mispstamp/mispstamp/internal/storage/backend
            - github.com/mispstamp/mispstamp/internal/warn
            - github.com/mispstamp/mispstamp/stamp/warning
        private:
          files: ["**/internal/private/**", "!$test"]
          list-mode: strict
          allow:
            - $gostd
            - github.com/pkg/errors
            - github.com/mispstamp/mispstamp/internal/addklv
            - github.com/mispstamp/mispstamp/internal/storage$
        backends:
          files: ["!**/internal/storage/**", "!**/internal/testutil/**", "!$test"]
          deny:
            - pkg: github.com/mispstamp/mispstamp/internal/storage/file
              desc: only the table in internal/storage chooses a backend
            - pkg: github.com/mispstamp/mispstamp/internal/storage/s3
              desc: only the table in internal/storage chooses a backend
            - pkg: github.com/mispstamp/mispstamp/internal/storage/stream
              desc: only the table in internal/storage chooses a backend
            - pkg: github.com/mispstamp/mispstamp/internal/storage/web
              desc: only the table in internal/storage chooses a backend
        container:
          files: ["**/internal/container/**", "!$test"]
          deny:
            - pkg: github.com/mispstamp/mispstamp/scripts
            - pkg: github.com/mispstamp/mispstamp/cmd
            - pkg: github.com/mispstamp/mispstamp/media
            - pkg: github.com/mispstamp/mispstamp/internal/stamping
            - pkg: github.com/mispstamp/mispstamp/internal/probe
            - pkg: github.com/mispstamp/mispstamp/internal/addklv
            - pkg: github.com/mispstamp/mispstamp/internal/repair
            - pkg: github.com/mispstamp/mispstamp/internal/source
            - pkg: github.com/mispstamp/mispstamp/internal/provenance
        # Below libav, see its package comment. The $ keeps mux from matching muxers.
        libav-mux:
          files: ["**/libav/mux/**", "!$test"]
          deny:
            - pkg: github.com/mispstamp/mispstamp/internal/container/libav/remux
            - pkg: github.com/mispstamp/mispstamp/internal/container/libav/demux
            - pkg: github.com/mispstamp/mispstamp/internal/container/libav/decode
        libav-parts:
          files: ["**/libav/demux/**", "**/libav/stage/**", "**/libav/decode/**", "!$test"]
          deny:
            - pkg: github.com/mispstamp/mispstamp/internal/container/libav/remux
            - pkg: github.com/mispstamp/mispstamp/internal/container/libav/mux$
            - pkg: github.com/mispstamp/mispstamp/internal/container/libav/demux
            - pkg: github.com/mispstamp/mispstamp/internal/container/libav/stage
            - pkg: github.com/mispstamp/mispstamp/internal/container/libav/decode
        libav-base:
          files: ["**/libav/av/**", "**/libav/muxers/**", "!$test"]
          deny:
            - pkg: github.com/mispstamp/mispstamp/internal/container/libav/
        libav-stage:
          files: ["**/libav/stage/**", "!$test"]
          deny:
            - pkg: github.com/mispstamp/mispstamp/internal/storage
            - pkg: github.com/mispstamp/mispstamp/internal/endpoint
            - pkg: github.com/mispstamp/mispstamp/internal/live
        splicers:
          files: ["**/container/mpegts/**", "**/container/isobmff/**", "**/container/playlist/**", "**/container/ladder/**", "**/container/segment/**", "!$test"]
          deny:
            - pkg: github.com/mispstamp/mispstamp/internal/container/libav
            - pkg: github.com/mispstamp/mispstamp/internal/container/formats
        provenance:
          files: ["**/internal/provenance/**", "!$test"]
          deny:
            - pkg: github.com/mispstamp/mispstamp/scripts
            - pkg: github.com/mispstamp/mispstamp/cmd
            - pkg: github.com/mispstamp/mispstamp/media
            - pkg: github.com/mispstamp/mispstamp/internal/stamping
            - pkg: github.com/mispstamp/mispstamp/internal/probe
            - pkg: github.com/mispstamp/mispstamp/internal/addklv
            - pkg: github.com/mispstamp/mispstamp/internal/repair
            - pkg: github.com/mispstamp/mispstamp/internal/source
        source:
          files: ["**/internal/source/**", "!$test"]
          deny:
            - pkg: github.com/mispstamp/mispstamp/scripts
            - pkg: github.com/mispstamp/mispstamp/cmd
            - pkg: github.com/mispstamp/mispstamp/media
            - pkg: github.com/mispstamp/mispstamp/internal/stamping
            - pkg: github.com/mispstamp/mispstamp/internal/probe
            - pkg: github.com/mispstamp/mispstamp/internal/addklv
            - pkg: github.com/mispstamp/mispstamp/internal/repair
        jobs:
          files: ["**/internal/probe/**", "**/internal/addklv/**", "**/internal/repair/**", "!$test"]
          deny:
            - pkg: github.com/mispstamp/mispstamp/scripts
            - pkg: github.com/mispstamp/mispstamp/cmd
            - pkg: github.com/mispstamp/mispstamp/media
            - pkg: github.com/mispstamp/mispstamp/internal/stamping
            - pkg: github.com/mispstamp/mispstamp/internal/probe
            - pkg: github.com/mispstamp/mispstamp/internal/addklv
            - pkg: github.com/mispstamp/mispstamp/internal/repair
        stamping:
          files: ["**/internal/stamping/**", "!$test"]
          deny:
            - pkg: github.com/mispstamp/mispstamp/scripts
            - pkg: github.com/mispstamp/mispstamp/cmd
            - pkg: github.com/mispstamp/mispstamp/media
        media:
          files: ["**/media/**", "!$test"]
          deny:
            - pkg: github.com/mispstamp/mispstamp/cmd
            - pkg: github.com/mispstamp/mispstamp/scripts
        cmd:
          files: ["**/cmd/**", "!$test"]
          deny:
            - pkg: github.com/mispstamp/mispstamp/scripts
        fault:
          files: ["**/internal/fault/**", "**/internal/warn/**", "!$test"]
          list-mode: strict
          allow: [$gostd, github.com/pkg/errors, github.com/mispstamp/mispstamp/stamp]
        unsafe:
          files: ["!**/cgo/**", "!**/cmd/libmispstamp/**"]
          deny:
            - pkg: unsafe
              desc: unsafe stays in cgo/ and the c-archive's main
    exhaustive:
      default-signifies-exhaustive: true
    gocyclo:
      min-complexity: 20
    lll:
      line-length: 120
      tab-width: 4
    nolintlint:
      require-explanation: true
      require-specific: true
  exclusions:
    rules:
      # This is found in the pointer checks that cgo generates.
      - path: ^(cgo|cmd/libmispstamp)/
        text: dupSubExpr
      # These are the names by which C calls them.
      - path: ^cmd/libmispstamp/
        text: var-naming
      # Closing what was only read cannot lose anything, and neither can failing to print a message.
      - linters: [errcheck]
        source: 'defer .*\.Close\(\)|fmt\.Fprint'

formatters:
  enable: [gofmt]

issues:
  max-issues-per-linter: 0
  max-same-issues: 0
