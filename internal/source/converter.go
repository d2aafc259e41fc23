package source

import (
	"os"
	"sync"
	"time"

	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/stamp"
	"github.com/pkg/errors"
)

// Converter returns a converter with the newest leap second table among the built-in one, the system's, and the file
// leapList if that is not "". It warns once of a conversion past the table's expiry.
func Converter(scale stamp.Scale, leapList string, warn func(string)) (stamp.Converter, error) {
	table := stamp.SystemLeaps()
	if leapList != "" {
		named, err := readLeaps(leapList)
		if err != nil {
			return stamp.Converter{}, fault.InFile(leapList, err)
		}
		table = table.Newer(named)
	}
	return stamp.Converter{Scale: scale, Leaps: table, PastExpiry: sync.OnceFunc(func() {
		warn("the leap second table ends on " + table.Expiry().Format(time.DateOnly) +
			", so a later time may be a second off; name a newer leap-seconds.list with --leap-seconds")
	})}, nil
}

func readLeaps(path string) (*stamp.LeapTable, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, errors.WithStack(err)
	}
	defer file.Close()
	return stamp.ReadLeaps(file)
}
