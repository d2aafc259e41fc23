package camera

import (
	"strconv"
	"strings"
	"time"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/dateorder"
	"github.com/mispstamp/mispstamp/stamp"
)

// This file settles dates such as 09.11.2023 in cues. What tells their order may come after them, so each is first
// read as any day that it can be, and moved when all is known.

// writtenDate is the three numbers of a date that does not begin with a whole year.
type writtenDate [3]string

// dayReader returns the day that such a date is taken for.
type dayReader func(writtenDate) (time.Time, error)

// dateRun is entries in a row that have one such date.
type dateRun struct {
	date     writtenDate
	day      time.Time // that they now have
	from, to int
}

// openDates is those of a series.
type openDates struct {
	runs    []dateRun
	problem error // the Series has it until they are settled
}

func (d writtenDate) read(dates *dateorder.Reader) (time.Time, error) {
	day, err := dates.Read(d[0], d[1], d[2])
	if err != nil {
		return day, errors.Errorf("%q %v", strings.Join(d[:], "."), err)
	}
	return day, nil
}

// onlyDay is the dayReader for a date that stands alone.
func onlyDay(d writtenDate) (time.Time, error) {
	if _, err := anyDay(d); err != nil || len(d[2]) < len("2023") {
		return time.Time{}, errNoDate
	}
	return d.read(&dateorder.Reader{})
}

// anyDay is the dayReader for a date that is settled later.
func anyDay(d writtenDate) (time.Time, error) {
	for _, order := range [...]dateorder.Order{dateorder.DayFirst, dateorder.MonthFirst} {
		if day, err := d.read(&dateorder.Reader{Order: order}); err == nil {
			return day, nil
		}
	}
	yearFirst := writtenDate{strconv.Itoa(dateorder.FullYear(number(d[0]))), d[1], d[2]}
	if day, err := yearFirst.read(&dateorder.Reader{}); err == nil {
		return day, nil
	}
	return time.Time{}, errNoDate
}

// note takes the date of the entry at an index, which is the latest.
func (o *openDates) note(date writtenDate, day time.Time, index int) {
	if last := len(o.runs) - 1; last >= 0 && o.runs[last].date == date && o.runs[last].to == index {
		o.runs[last].to++
		return
	}
	o.runs = append(o.runs, dateRun{date: date, day: day, from: index, to: index + 1})
}

// days returns the day of each run. A date that can be only one thing tells more than a creation time.
func (o *openDates) days(dates dateorder.Reader) (days []time.Time, err error) {
	nearTimes := []time.Time{dates.Near}
	for _, run := range o.runs {
		if day, err := onlyDay(run.date); err == nil {
			nearTimes = []time.Time{day, dates.Near}
			break
		}
	}
	for _, dates.Near = range nearTimes {
		if days, err = o.readAll(dates); err == nil {
			break
		}
	}
	return days, err
}

func (o *openDates) readAll(dates dateorder.Reader) ([]time.Time, error) {
	days := make([]time.Time, len(o.runs))
	for i, run := range o.runs {
		var err error
		if days[i], err = run.date.read(&dates); err != nil {
			return nil, err
		}
	}
	return days, nil
}

// settleDates moves the entries to their days, or makes it the series' problem that those are not known. It may be
// called again when more is.
func (s *Series) settleDates(order dateorder.Order, tags map[string]string) {
	open := &s.openDates
	if len(open.runs) == 0 || !errors.Is(s.Problem, open.problem) {
		return
	}
	dates := dateorder.Reader{Order: order}
	if created, err := stamp.ParseUTC(tags["creation_time"]); err == nil {
		dates.Near = created.Time()
	}
	var days []time.Time
	days, open.problem = open.days(dates)
	s.Problem = open.problem
	if len(days) > 0 {
		s.entries = open.move(&s.entries, days)
	}
}

// move returns the entries with each run on its day.
func (o *openDates) move(all *entries, days []time.Time) (moved entries) {
	run := 0
	for e := range all.each() {
		for run < len(o.runs) && o.runs[run].to <= moved.count {
			run++
		}
		if run < len(o.runs) && o.runs[run].from <= moved.count && !days[run].Equal(o.runs[run].day) {
			e.time = stamp.FromTime(e.time.Time().Add(days[run].Sub(o.runs[run].day)))
		}
		moved.add(e)
	}
	for i, day := range days {
		o.runs[i].day = day
	}
	return moved
}
