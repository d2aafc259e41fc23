package filename

import (
	"cmp"
	"fmt"
	"path"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/dateorder"
)

// directives has what each letter after a % matches.
var directives = map[byte]string{
	'Y': `\d{4}`, 'y': `\d\d`, 'm': `\d\d`, 'd': `\d\d`, 'e': ` ?\d\d?`, 'j': `\d{3}`,
	'b': `(?i:` + monthNames + `)`, 'B': `(?i:` + monthNames + `)[a-zA-Z]*`, 'a': `\pL+`, 'A': `\pL+`,
	'H': `\d\d`, 'I': `\d\d`, 'l': ` ?\d\d?`, 'p': `(?i:[AP]M)`, 'M': `\d\d`, 'S': `\d\d`,
	'L': `\d{3}`, 'f': `\d{1,9}`, 'N': `\d{9}`, 's': `\d{9,10}`, 'z': `Z|[+-]\d\d(?::?\d\d)?`,
}

var (
	shorthands = strings.NewReplacer("%%", "%%", "%F", "%Y-%m-%d", "%T", "%H:%M:%S")
	// tokenPattern is a directive, which a dash lets have one digit, or any other character.
	tokenPattern = regexp.MustCompile(`(?s)%-?.?|.`)
	// zuluPattern is a Z after the time, as in the names that --segment is given.
	zuluPattern = regexp.MustCompile(`%[MSLfN]Z(?:$|[^\pL])`)
)

// Pattern describes the part of a name that has the time.
type Pattern struct {
	text       string
	expression *regexp.Regexp // with one group for the whole, and one for each letter
	letters    []byte
}

// ParsePattern reads a pattern of strftime, in which * stands for any text. With a slash it takes in folders.
func ParsePattern(text string) (*Pattern, error) {
	if len(text) > maxLength {
		return nil, errors.Errorf("it is longer than the limit of %d bytes", maxLength)
	}
	p := &Pattern{text: shorthands.Replace(text)}
	var expression strings.Builder
	for _, token := range tokenPattern.FindAllString(p.text, -1) {
		part, err := p.take(token)
		if err != nil {
			return nil, err
		}
		expression.WriteString(part)
	}
	if err := p.checkComplete(); err != nil {
		return nil, err
	}
	var err error
	if p.expression, err = regexp.Compile(`^(` + expression.String() + `)(?:$|\D)`); err != nil {
		return nil, errors.New("it is not valid UTF-8")
	}
	return p, nil
}

// take returns the regular expression of a token.
func (p *Pattern) take(token string) (string, error) {
	letter := token[len(token)-1]
	switch {
	case token == "*":
		return `[^/]*?`, nil
	case token == " ": // macOS has a narrow one before AM and PM
		return `\p{Zs}`, nil
	case token == "%%":
		return "%", nil
	case token[0] != '%':
		return regexp.QuoteMeta(token), nil
	case directives[letter] == "":
		return "", errors.Errorf("%q is none of %%Y %%y %%m %%b %%B %%d %%e %%j %%a %%A %%F %%H %%I %%l %%p "+
			"%%M %%S %%T %%L %%f %%N %%s and %%z", token)
	case p.has(string(letter)):
		return "", errors.Errorf("%s comes twice; put * for the time that is not the start", token)
	}
	p.letters = append(p.letters, letter)
	if token[1] == '-' && directives[letter] == `\d\d` {
		return `(\d\d?)`, nil
	}
	return "(" + directives[letter] + ")", nil
}

// has reports whether it has any of some directives.
func (p *Pattern) has(letters string) bool { return strings.ContainsAny(string(p.letters), letters) }

func (p *Pattern) checkComplete() error {
	hasDay := p.has("j") || (p.has("mbB") && p.has("de"))
	switch {
	case p.has("s"):
	case !p.has("Yy") || !hasDay || !p.has("HIl") || !p.has("M"):
		return errors.New("it needs a year, a month, a day, an hour and a minute, as in %Y%m%d_%H%M%S, or else %s")
	case p.has("Il") && !p.has("p"):
		return errors.New("an hour from 1 to 12 needs %p")
	}
	return nil
}

// read tries the pattern at each place that is not inside a number. What it matches ends in the file's own name.
func (p *Pattern) read(file string) (Start, error) {
	if !strings.Contains(p.text, "/") {
		file = path.Base(file)
	}
	var found []Start
	problem := errors.Errorf("its name does not match --name-pattern %q", p.text)
	for from := range file {
		part := p.expression.FindStringSubmatch(file[from:])
		if part == nil || (isDigit(file, from-1) && isDigit(file, from)) ||
			strings.Contains(file[from+len(part[1]):], "/") {
			continue
		}
		start, err := p.timeOf(part[2:])
		switch {
		case err != nil:
			problem = errors.Errorf("%q in its name %v", part[1], err)
		case len(found) > 0 && found[0] != start:
			return Start{}, errors.Errorf("its name is ambiguous: --name-pattern %q matches it twice; "+
				"add the text that is before or after the start", p.text)
		default:
			found = append(found, start)
		}
	}
	if len(found) == 0 {
		return Start{}, problem
	}
	return found[0], nil
}

// timeOf takes what each of the letters has matched.
func (p *Pattern) timeOf(groups []string) (Start, error) {
	field := map[byte]string{}
	for i, letter := range p.letters {
		field[letter] = strings.TrimSpace(groups[i])
	}
	c := clock{
		hour:     cmp.Or(field['H'], field['I'], field['l']),
		minute:   field['M'],
		second:   field['S'],
		decimals: cmp.Or(field['L'], field['f'], field['N']),
		half:     strings.TrimSuffix(strings.ToUpper(field['p']), "M"),
		zone:     field['z'],
	}
	if zuluPattern.MatchString(p.text) {
		c.zone = "Z"
	}
	if seconds, err := strconv.ParseInt(field['s'], 10, 64); err == nil {
		t := time.Unix(seconds, 0).UTC()
		return clock{
			hour: t.Format("15"), minute: t.Format("04"), second: t.Format("05"), decimals: c.decimals, zone: "Z",
		}.on(t)
	}
	day, err := dayOf(field)
	if err != nil {
		return Start{}, err
	}
	start, err := c.on(day)
	if c.second == "" {
		start.Resolution = time.Minute
		start.Doubt = "its name has no seconds, so every stamp may be up to a minute early"
	}
	return start, err
}

func dayOf(field map[byte]string) (time.Time, error) {
	year := cmp.Or(field['Y'], strconv.Itoa(dateorder.FullYear(number(field['y']))))
	if field['j'] != "" {
		day, err := time.Parse("2006 002", fmt.Sprint(year, " ", field['j']))
		if err != nil {
			return day, dateorder.ErrUnreal
		}
		return day, nil
	}
	month := field['m']
	if name := cmp.Or(field['b'], field['B']); name != "" {
		month = monthDigits(name)
	}
	return new(dateorder.Reader).Read(year, month, cmp.Or(field['d'], field['e']))
}
