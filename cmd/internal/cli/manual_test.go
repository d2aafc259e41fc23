package cli_test

import (
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/spf13/cobra"

	"github.com/mispstamp/mispstamp/cmd/internal/cli"
	"github.com/mispstamp/mispstamp/internal/testutil/clitest"
	"github.com/mispstamp/mispstamp/internal/testutil/oracle"
	"github.com/mispstamp/mispstamp/stamp/verify"
)

// manual returns the text of each page, by its path.
func manual(t *testing.T) map[string]string {
	t.Helper()
	paths, err := filepath.Glob(filepath.Join(oracle.Root(), "docs", "*.md"))
	clitest.Must(t, err)
	pages := map[string]string{}
	for _, path := range append(paths, filepath.Join(oracle.Root(), "README.md")) {
		pages[path] = string(oracle.Read(t, path))
	}
	return pages
}

// captures returns the first group of each match.
func captures(pattern, text string) (found []string) {
	for _, match := range regexp.MustCompile(pattern).FindAllStringSubmatch(text, -1) {
		found = append(found, match[1])
	}
	return found
}

func TestLinksOfTheManualLeadSomewhere(t *testing.T) {
	pages := manual(t)
	punctuation := regexp.MustCompile(`[^\w -]`)
	for path, text := range pages {
		for _, link := range captures(`\]\(([^):]+)\)`, text) {
			file, anchor, _ := strings.Cut(link, "#")
			target := path
			if file != "" {
				target = filepath.Join(filepath.Dir(path), file)
			}
			isTarget := func(heading string) bool {
				return strings.ReplaceAll(punctuation.ReplaceAllString(strings.ToLower(heading), ""), " ",
					"-") == anchor
			}
			_, err := os.Stat(target)
			if err != nil || (anchor != "" && !slices.ContainsFunc(captures(`(?m)^#+ (.*)`, pages[target]), isTarget)) {
				t.Errorf("%s: there is no %s", filepath.Base(path), link)
			}
		}
	}
}

func TestFlagsOfTheManualExist(t *testing.T) {
	var has func(command *cobra.Command, flag string) bool
	has = func(command *cobra.Command, flag string) bool {
		return command.LocalFlags().Lookup(flag) != nil ||
			slices.ContainsFunc(command.Commands(), func(c *cobra.Command) bool { return has(c, flag) })
	}
	root := cli.Commands()
	others := []string{"help", "enable-gpl", "entrypoint"}
	for path, text := range manual(t) {
		// A flag is ours if it begins a piece of code, or follows our name.
		for _, code := range captures("((?:`--|mispstamp )[^`\n]*)", text) {
			for _, flag := range captures(`--([a-z0-9-]*[a-z0-9])(?:[^a-z0-9-]|$)`, code) {
				if !has(root, flag) && !slices.Contains(others, flag) {
					t.Errorf("%s: no command has --%s", filepath.Base(path), flag)
				}
			}
		}
	}
}

func TestManualHasEveryFinding(t *testing.T) {
	page := manual(t)[filepath.Join(oracle.Root(), "docs", "verify.md")]
	for _, code := range verify.Codes() {
		if !strings.Contains(page, "| `"+string(code)+"` |") {
			t.Errorf("no table has %s", code)
		}
	}
}

func TestManualHasEveryWarningCode(t *testing.T) {
	api := string(oracle.Read(t, filepath.Join(oracle.Root(), "internal", "api", "testdata", "api.txt")))
	codes := captures(`warning\.Code = "(.*)"`, api)
	_, table, _ := strings.Cut(manual(t)[filepath.Join(oracle.Root(), "docs", "warnings.md")], "## Codes")
	listed := captures("(?m)^\\| `([a-z-]+)` \\|", table)
	slices.Sort(codes)
	slices.Sort(listed)
	if len(codes) == 0 || !slices.Equal(codes, listed) {
		t.Errorf("the codes are %v, and the manual lists %v", codes, listed)
	}
}
