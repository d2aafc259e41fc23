package dateorder_test

import (
	"strings"
	"testing"
	"time"

	"github.com/mispstamp/mispstamp/internal/dateorder"
)

func TestRead(t *testing.T) {
	near := func(month time.Month, day int) dateorder.Reader {
		return dateorder.Reader{Near: time.Date(2023, month, day, 22, 0, 0, 0, time.UTC)}
	}
	dayFirst := dateorder.Reader{Order: dateorder.DayFirst}
	monthFirst := dateorder.Reader{Order: dateorder.MonthFirst, Near: near(11, 9).Near}
	for _, c := range []struct {
		reader      dateorder.Reader
		dates, want string // of the last date
	}{
		{dateorder.Reader{}, "09.11.2023", "ambiguous"},
		{dateorder.Reader{}, "11.11.2023", "2023-11-11"},
		{dateorder.Reader{}, "11.14.2023", "2023-11-14"},
		{dateorder.Reader{}, "31.10.2023 01.11.2023 02.11.2023", "2023-11-02"},
		{dateorder.Reader{}, "11.11.2023 11.12.2023", "2023-11-12"},
		{dateorder.Reader{}, "31.12.99", "ambiguous"},
		{dateorder.Reader{}, "31.02.2023", "not a real date"},
		{dayFirst, "09.11.2023", "2023-11-09"},
		{dayFirst, "2023.09.11", "2023-09-11"},
		{dayFirst, "31.12.99", "1999-12-31"},
		{dayFirst, "11.14.2023", "not a real date with --date-order dmy"},
		{monthFirst, "09.11.2023", "2023-09-11"},
		{near(11, 8), "09.11.2023", "2023-11-09"},
		{near(9, 12), "09.11.2023", "2023-09-11"},
		{near(11, 9), "23.11.09", "2023-11-09"},
		{near(11, 20), "09.11.2023", "ambiguous"},
	} {
		var got string
		for text := range strings.FieldsSeq(c.dates) {
			part := strings.Split(text, ".")
			date, err := c.reader.Read(part[0], part[1], part[2])
			got = date.Format(time.DateOnly)
			if err != nil {
				got = err.Error()
			}
		}
		if !strings.Contains(got, c.want) {
			t.Errorf("%s: got %s; want %s", c.dates, got, c.want)
		}
	}
}
