package probe

import (
	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/source"
	"github.com/mispstamp/mispstamp/internal/source/filename"
)

// nameAnswers returns the time in the name of an input that has these tags, if there is one.
func nameAnswers(name string, tags map[string]string, settings Settings) []Answer {
	found, err := source.ReadName(name, settings.NamePattern, settings.DateOrder, tags)
	if errors.Is(err, filename.ErrNone) {
		return nil
	}
	a := Answer{
		Kind:        Name,
		About:       "the time in its name",
		Flag:        "--start name",
		Resolution:  found.Resolution,
		Uncertainty: found.Resolution,
		IsLocal:     found.IsLocal && settings.Zone == nil,
	}
	if found.Doubt != "" {
		a.About += "; " + found.Doubt
	}
	if err == nil && found.IsLocal && settings.Zone != nil {
		found.Time, err = found.Time.AsLocal(settings.Zone)
	}
	if err == nil {
		a.Time, err = settings.Converter.Resolve(found.Time)
	}
	a.Problem = err
	return []Answer{a}
}
