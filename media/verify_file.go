package media

import (
	"context"
	"fmt"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/container/isobmff"
	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/private"
	"github.com/mispstamp/mispstamp/internal/probe"
	"github.com/mispstamp/mispstamp/internal/spoken"
	"github.com/mispstamp/mispstamp/internal/storage/backend"
	"github.com/mispstamp/mispstamp/stamp/verify"
	"github.com/mispstamp/mispstamp/stamp/warning"
)

// This file has the findings that concern an input as a whole, and no frame of it.

func wholeFinding(code verify.Code, stream int, message string) verify.Finding {
	return verify.Finding{Code: code, Severity: verify.Warning, Stream: stream, Frame: -1, Count: 1, Message: message}
}

// noteFailure puts an error into a report, and returns what is left of it to be returned.
func noteFailure(report *verify.Report, options *Options, err error) error {
	message := fault.Mask(err.Error())
	isOfTheInput := !errors.Is(err, ErrUsage) && !errors.Is(err, ErrTransient) && !errors.Is(err, context.Canceled)
	mayPass := private.Of(options).MayBeUncheckable && !options.Policy.IsBinding()
	if mayPass && isOfTheInput && report.Frames == 0 {
		report.Findings = []verify.Finding{wholeFinding(verify.Unchecked, -1, message)}
		return nil
	}
	report.AddUnreadable(message)
	last := &report.Findings[len(report.Findings)-1]
	for kind, cause := range map[error]verify.Cause{
		backend.ErrEmpty:        verify.Empty,
		container.ErrNoVideo:    verify.NoVideo,
		container.ErrNoIndex:    verify.NoIndex,
		container.ErrOtherCodec: verify.OtherCodec,
	} {
		if errors.Is(err, kind) && last.Message == message {
			last.Cause = cause
		}
	}
	return err
}

// addUnchecked tells of all that has been passed over.
func (v *verification) addUnchecked() {
	add := func(f verify.Finding) { v.report.Findings = append(v.report.Findings, f) }
	for _, w := range v.report.Warnings {
		if w.Code == warning.InputStopped && v.unread == "" {
			v.unread = w.Message
		}
	}
	if v.unread != "" && !v.call.in.Live { // a live input has no other end
		add(wholeFinding(verify.Unreadable, -1, v.unread+"; the rest is not checked"))
	}
	asFinding := func(w warning.Warning) { add(wholeFinding(verify.Unchecked, w.Stream, w.Message)) }
	v.metadata.WarnOfUnreadable(asFinding)
	warnOfOtherVideo(asFinding, v.frames.Reader, v.frames.Selection, "is not checked")
	if options := v.call.options; options.Policy.KLVTolerance > 0 && options.KLVStream == nil && v.hasRivalKLV() {
		add(wholeFinding(verify.Unchecked, -1, "of several KLV streams, only one is held to --klv-tolerance; "+
			"verify each with --klv-stream"))
	}
}

// hasRivalKLV reports whether some video has more than one stream of KLV beside it.
func (v *verification) hasRivalKLV() bool {
	streams := v.frames.Reader.Streams()
	for _, video := range v.frames.Selection.Among(streams) {
		beside := 0
		for _, s := range streams {
			if s.Kind == container.KLV && video.SharesClock(s) && video.Rendition == s.Rendition {
				beside++
			}
		}
		if beside > 1 {
			return true
		}
	}
	return false
}

// checkGPS compares the first stamp with the camera's own GPS time. The rest follow from that one, or have findings.
func (v *verification) checkGPS(ctx context.Context) {
	c := v.call
	if c.in.Index == nil || v.report.Stamped == 0 || !isobmff.Of(ctx, c.in).HasGPMF() {
		return
	}
	again := c.in.Again()
	defer again.Close()
	survey, err := probe.Take(ctx, again, probe.SettingsOf(c.sourceSettings()))
	if err != nil {
		message := "its GPS time cannot be read: " + fault.Mask(err.Error())
		v.report.Findings = append(v.report.Findings, wholeFinding(verify.Unchecked, -1, message))
		return
	}
	gps, later, cause := survey.AgainstGPS(c.converter)
	if gps == nil || v.checkers[gps.Stream] == nil {
		return
	}
	message := fmt.Sprintf("the first stamp is %s from the camera's locked GPS time, %s",
		spoken.Signed(later), c.converter.UTC(gps.Time))
	if cause != "" {
		message += ", which is " + cause
	}
	v.report.Findings = append(v.report.Findings, wholeFinding(verify.GPSMismatch, gps.Stream, message))
}
