package camera

import (
	"fmt"
	"strings"
	"testing"

	"github.com/mispstamp/mispstamp/internal/dateorder"
)

func TestOrderOfDatesInCues(t *testing.T) {
	for _, c := range []struct {
		dates, created string
		order          dateorder.Order
		want           string
	}{
		{dates: "09.11.2023", want: "--date-order"},
		{dates: "09.11.2023", created: "2023-12-24", want: "--date-order"},
		{dates: "09.11.2023 10.11.2023", created: "2023-11-09", want: "2023-11-09 2023-11-10"},
		{dates: "09/11/2023 09/11/2023", created: "2023-09-11", want: "2023-09-11 2023-09-11"},
		{dates: "09.11.2023", order: dateorder.DayFirst, want: "2023-11-09"},
		{dates: "09.11.2023", order: dateorder.MonthFirst, created: "2023-11-09", want: "2023-09-11"},
		{dates: "11/12/2023 11/13/2023", want: "2023-11-12 2023-11-13"},
		{dates: "31.10.2023 01.11.2023", want: "2023-10-31 2023-11-01"},
		{dates: "09.11.23", order: dateorder.DayFirst, want: "2023-11-09"},
		{dates: "23/11/09", created: "2023-11-09", want: "2023-11-09"},
		{dates: "11/14/2023", order: dateorder.DayFirst, want: "not a real date with --date-order dmy"},
	} {
		var text string
		for i, date := range strings.Fields(c.dates) {
			text += fmt.Sprintf("%d\n00:00:0%[1]d,000 --> 00:00:0%[1]d,999\n%s 22:13:20\n\n", i, date)
		}
		s := ReadSubRip(strings.NewReader(text), "", 0)
		Search{DateOrder: c.order}.settle(s, map[string]string{"creation_time": c.created + "T22:13:20Z"})
		var days []string
		for e := range s.entries.each() {
			days = append(days, strings.TrimSuffix(e.time.String(), "T22:13:20.000000Z"))
		}
		got := strings.Join(days, " ")
		if (s.Problem == nil && got != c.want) || (s.Problem != nil && !strings.Contains(s.Problem.Error(), c.want)) {
			t.Errorf("%+v: got %s, %v", c, got, s.Problem)
		}
	}
}
