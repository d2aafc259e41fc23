package verify

import (
	"fmt"
	"slices"
	"time"

	"github.com/mispstamp/mispstamp/internal/spoken"
	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/tai"
)

// Policy is what a receiver asks of a delivery, beyond that it agrees with itself. To break one of its rules is an
// error. The zero value asks nothing.
type Policy struct {
	// NotBefore and NotAfter, if set, bound the stamps.
	NotBefore, NotAfter stamp.Time
	// RequireLock asks for a locked clock in every frame.
	RequireLock bool
	// RequireKLV asks for KLV with a time at least every two seconds, or every MaxGap if that is longer.
	RequireKLV bool
	// RequireST0604 refuses TAI time stamps alone.
	RequireST0604 bool
	// RequireCoverage asks that a copy shows all of its sources. It is for whoever compares their pictures.
	RequireCoverage bool
	// MaxGap, if it is not zero, is the longest time from one frame to the next.
	MaxGap time.Duration
	// MaxDrift, if set, is by what share of the container's time the stamps may leave it, on top of the tolerance.
	MaxDrift *float64
	// MaxDoubt, if set, is how far off a frame's time may be for all that is known: by the stated uncertainty of a TAI
	// clock, or by the pictures that fit.
	MaxDoubt *time.Duration
	// KLVTolerance, if it is not zero, takes the tolerance's place for KLV.
	KLVTolerance time.Duration
	// Binding makes a rule of the tolerance, if one is given. Any of the rules above does so too.
	Binding bool
	// Severities raises, lowers or ignores the findings of some codes.
	Severities map[Code]Severity
}

// IsBinding reports whether the policy has any rule.
func (p *Policy) IsBinding() bool {
	return p.Binding || p.NotBefore != nil || p.NotAfter != nil ||
		p.RequireLock || p.RequireKLV || p.RequireST0604 || p.RequireCoverage ||
		p.MaxGap > 0 || p.MaxDrift != nil || p.MaxDoubt != nil || p.KLVTolerance > 0
}

// Grade returns a finding with the severity that the policy gives it, which may be [Ignored].
func (p *Policy) Grade(f Finding) Finding {
	if severity, isGiven := p.Severities[f.Code]; isGiven {
		f.Severity = severity
	} else if p.forbids(f.Code) {
		f.Severity = Error
	}
	return f
}

// forbids reports whether a finding shows that the rules cannot be relied on, though it breaks none itself.
func (p *Policy) forbids(code Code) bool {
	if code == KLVConflict {
		return p.KLVTolerance > 0
	}
	return (code == Unreadable || code == ReferenceUnrelated) && p.IsBinding()
}

// Apply grades the findings of a report, and leaves out those that are ignored.
func (p *Policy) Apply(r *Report) {
	for i, f := range r.Findings {
		r.Findings[i] = p.Grade(f)
	}
	r.Findings = slices.DeleteFunc(r.Findings, func(f Finding) bool { return f.Severity == Ignored })
}

// bound is one end of a policy's window.
type bound struct {
	at    stamp.Instant
	isSet bool
}

// boundOf takes a time that cannot be resolved for 1970. Whoever makes the policy can refuse it before.
func boundOf(t stamp.Time, converter stamp.Converter) bound {
	if t == nil {
		return bound{}
	}
	at, _ := converter.Resolve(t)
	return bound{at: at, isSet: true}
}

// checkRules checks what the policy asks of each stamp by itself.
func (c *Checker) checkRules(frame int64, s stamp.Stamp) {
	if s.Status.IsLocked() {
		c.summary.Locked++
	} else if c.options.Policy.RequireLock {
		c.report(Unlocked, Error, frame, "--require-lock", text("the status does not say that the clock was locked"))
	}
	if !c.notBefore.isSet && !c.notAfter.isSet {
		return
	}
	at := c.options.Converter.Instant(s)
	outside := func(b bound, side, flag string) {
		c.report(OutsideWindow, Error, frame, flag, func() string {
			return fmt.Sprintf("%s is %s %s %s", c.options.Converter.UTC(at), spoken.Duration(at.Sub(b.at)), side,
				c.options.Converter.UTC(b.at))
		})
	}
	// A count of microseconds is truncated, and so may be before the instant that it was made of.
	if c.notBefore.isSet && c.notBefore.at.Sub(at) >= s.Unit.Duration() {
		outside(c.notBefore, "before", "--not-before")
	} else if c.notAfter.isSet && at.Sub(c.notAfter.at) > 0 {
		outside(c.notAfter, "after", "--not-after")
	}
}

// checkStreamRules checks what it asks of the stream as a whole.
func (c *Checker) checkStreamRules() {
	policy, s := &c.options.Policy, &c.summary
	if policy.RequireST0604 && s.OnlyTAI {
		c.reportWhole(OnlyTAI, Error, "--require-st0604", "its time is in TAI boxes only, and not in the video")
	}
	if policy.RequireKLV && s.Frames > 0 {
		c.endKLVCover()
	}
	if boxes := c.options.TAI; policy.MaxDoubt != nil && boxes != nil {
		if stated := boxes.Clock.Uncertainty; stated != tai.UnknownUncertainty && stated > uint64(*policy.MaxDoubt) {
			message := fmt.Sprintf("its clock states an uncertainty of %s", spoken.Duration(time.Duration(stated)))
			c.reportWhole(TAIMismatch, Error, "--max-doubt", message)
		}
	}
}

// leastKLVHole is twice the period of the slowest KLV that is usual.
const leastKLVHole = 2 * time.Second

// klvCover is the stretch of frames that have had no KLV of their own.
type klvCover struct {
	firstFrame int64
	since      time.Duration // the time of the frame before, or of the first
	isBegun    bool
}

// coverWithKLV takes each frame that has been compared with the KLV, in order.
func (c *Checker) coverWithKLV(f *stamped, hasOwn bool) {
	k := &c.klvCover
	if !k.isBegun {
		*k = klvCover{firstFrame: f.Index, since: f.Elapsed, isBegun: true}
	}
	if hasOwn {
		c.checkKLVHole(f.Elapsed)
		k.firstFrame = f.Index + 1
		k.since = f.Elapsed
	}
}

func (c *Checker) endKLVCover() {
	if c.klvCover.firstFrame == 0 && c.summary.KLVFrames == 0 {
		c.reportWhole(KLVMissing, Error, "--require-klv", "it has no KLV with a time that can be used")
		return
	}
	c.checkKLVHole(c.lastShown)
}

func (c *Checker) checkKLVHole(until time.Duration) {
	k, policy := &c.klvCover, &c.options.Policy
	if hole := until - k.since; policy.RequireKLV && hole > max(leastKLVHole, policy.MaxGap) {
		c.report(KLVMissing, Error, k.firstFrame, "--require-klv", func() string {
			return "there is no KLV with a time for " + spoken.Duration(hole)
		})
	}
}
