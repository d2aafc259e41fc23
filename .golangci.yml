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
          allow: [$gostd, github.com/pkg/errors, golang.org/x/, github.com/mispstamp/mispstamp/stamp]
        unsafe:
          files: ["!**/cgo/**"]
          deny:
            - pkg: unsafe
              desc: unsafe stays in cgo/
    exhaustive:
      default-signifies-exhaustive: true
    gocyclo:
      min-complexity: 20
    nolintlint:
      require-explanation: true
      require-specific: true
  exclusions:
    rules:
      # This is found in the pointer checks that cgo generates.
      - path: ^cgo/
        text: dupSubExpr
      # These are the names by which C calls them.
      - path: ^cgo/filter/
        text: var-naming
      # Closing what was only read cannot lose anything, and neither can failing to print a message.
      - linters: [errcheck]
        source: 'defer .*\.Close\(\)|fmt\.Fprint'

formatters:
  enable: [gofmt]

issues:
  max-issues-per-linter: 0
  max-same-issues: 0
