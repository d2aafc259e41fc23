package job

import (
	"context"

	"github.com/pkg/errors"
	"github.com/spf13/pflag"

	"github.com/mispstamp/mispstamp/cmd/internal/policy"
	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/warn"
	"github.com/mispstamp/mispstamp/stamp/warning"
)

// gateUsage describes the flag for a policy, in a command that writes.
const gateUsage = "verify the output by the policy in `FILE`, which has verify's flags as TOML"

func (o Operation) policyUsage() string {
	if o == Verify {
		return "take the flags that are not given from `FILE`, which has them as TOML"
	}
	return gateUsage
}

// LoadPolicy reads the policy, if one is named, and applies it for an operation.
func (s *Settings) LoadPolicy(ctx context.Context, operation Operation, warnings warn.Func) error {
	if s.PolicyFile == "" {
		if s.flags != nil && s.flags.Changed(policy.Flag) { // as by a variable that is not set
			return fault.Usage(errors.New("--policy names no file"))
		}
		return nil
	}
	p, err := policy.Read(ctx, s.storage(), s.PolicyFile)
	if err != nil {
		return err
	}
	if p.WantsSequence() && s.flags.Lookup("sequence") == nil {
		warnings.Tell(warning.OutputUnchecked,
			"the policy's sequence is not checked here; it takes 'mispstamp verify' on all the files at once")
	}
	if operation == Verify {
		return p.Apply(s.flags, &s.Options)
	}
	s.Check = true
	s.Gate, err = p.Gate(s.flags)
	return err
}

// AddPolicyFlag is for a command that writes, and is no operation. The set has its other flags.
func (s *Settings) AddPolicyFlag(set *pflag.FlagSet) {
	s.flags = set
	set.StringVar(&s.PolicyFile, policy.Flag, "", gateUsage)
}
