package filename

import (
	"regexp"
	"strconv"

	"github.com/mispstamp/mispstamp/internal/dateorder"
)

// This file finds the spellings of a date.

// date is one as it is written.
type date struct {
	parts  [3]string // digits, for [dateorder.Reader]
	length int
}

func (d date) hasFullYear() bool {
	return len(d.parts[0]) == len("2023") || len(d.parts[2]) == len("2023")
}

const (
	fullYear  = `((?:19|2[01])\d\d)`
	monthName = `((?i:` + monthNames + `))[a-z]*`
)

// dateForm is a spelling with three groups, and the place of each among the parts.
type dateForm struct {
	pattern *regexp.Regexp
	places  [3]int
}

var dateForms = listDateForms()

func listDateForms() (forms []dateForm) {
	add := func(pattern string, places [3]int) {
		forms = append(forms, dateForm{pattern: regexp.MustCompile("^" + pattern), places: places})
	}
	asWritten := [3]int{0, 1, 2}
	add(fullYear+`[-_]?(\d\d)(\d\d)`, asWritten) // Viofo sets the year apart
	add(`(\d\d)(\d\d)`+fullYear, asWritten)
	add(`(\d\d)(\d\d)(\d\d)`, asWritten)
	for _, mark := range [...]string{`-`, `_`, `\.`, ` `} {
		add(fullYear+mark+`(\d\d?)`+mark+`(\d\d?)`, asWritten)
		add(`(\d\d?)`+mark+`(\d\d?)`+mark+fullYear, asWritten)
		add(`(\d\d?)`+mark+`(\d\d?)`+mark+`(\d\d)`, asWritten)
	}
	add(fullYear+`[年년] ?(\d\d?)[月월] ?(\d\d?)[日일]`, asWritten)
	add(fullYear+`[-_. ]?`+monthName+`[-_. ]?(\d\d?)`, asWritten)
	add(`(\d\d?)[-_. ]?`+monthName+`[-_., ]{0,2}`+fullYear, [3]int{2, 1, 0})
	add(monthName+`[-_. ]{0,2}(\d\d?)[-_., ]{1,2}`+fullYear, [3]int{1, 2, 0})
	return forms
}

// datesAt returns each way in which a text may begin with a date.
func datesAt(text string) (all []date) {
	for _, form := range dateForms {
		part := form.pattern.FindStringSubmatch(text)
		if part == nil {
			continue
		}
		d := date{length: len(part[0])}
		for i, group := range part[1:] {
			if !isDigit(group, 0) {
				group = monthDigits(group)
			}
			d.parts[form.places[i]] = group
		}
		if yearFirstPattern.MatchString(text) {
			d.parts[0] = strconv.Itoa(dateorder.FullYear(number(d.parts[0])))
		}
		all = append(all, d)
	}
	return all
}
