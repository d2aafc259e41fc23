package libav

import (
	"slices"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/astiavbsf"
	"github.com/mispstamp/mispstamp/internal/container"
)

// plan decides what becomes of each stream, refuses what would be lost, and only then opens the output.
func (r *remux) plan() (err error) {
	if err := r.planAdditions(); err != nil {
		return err
	}
	for _, s := range r.in.streams {
		route := &route{}
		r.routes = append(r.routes, route)
		if s.Kind == container.Video {
			injector, err := r.editor.Injector(r.sources, &s.Stream)
			if err != nil {
				return err
			}
			if injector == nil {
				continue
			}
			route.injector, route.filter = injector, astiavbsf.NewFilter(injector)
		}
	}
	if err := r.editExtradata(); err != nil {
		return err
	}
	if r.kept, err = r.chooseStreams(); err != nil {
		return err
	}
	for _, s := range r.kept {
		r.routes[s.Index].kept = true
	}
	if err := r.checkFile(); err != nil || r.whole.Segments != nil {
		return err
	}
	return r.connect(nil)
}

// planAdditions gives the input the streams of KLV that the editor adds.
func (r *remux) planAdditions() error {
	if r.additions = r.editor.Additions(); r.additions == nil {
		return nil
	}
	for _, asynchronous := range r.additions.Asynchronous() {
		s, err := r.in.addKLVStream(r.in.streams[r.additions.Video().Index], asynchronous)
		if err != nil {
			return err
		}
		r.added = append(r.added, s)
	}
	return nil
}

// editExtradata asks the Injectors what the output is to have in place of the streams' own.
func (r *remux) editExtradata() (err error) {
	for index, route := range r.routes {
		if route.filter != nil {
			if route.extradata, err = route.injector.Extradata(r.in.streams[index].av.CodecParameters().ExtraData()); err != nil {
				return container.InStream(index, err)
			}
		}
	}
	return nil
}

// chooseStreams takes the video to be stamped first, because some muxers accept nothing without it.
func (r *remux) chooseStreams() (kept []*inputStream, err error) {
	for _, s := range r.in.streams {
		if r.routes[s.Index].filter == nil {
			continue
		}
		refusal := r.tryHeader(append(slices.Clone(kept), s))
		switch {
		case refusal == nil && r.canCarry(s):
			kept, err = append(kept, s), r.checkSideData(s)
			r.warnIfUndecodable(s)
		case len(kept) > 0:
			r.routes[s.Index].filter.Free()
			r.routes[s.Index] = &route{unsettled: true}
		case refusal != nil:
			err = errors.WithMessagef(refusal, "%s cannot carry %s", r.to.Format, describe(s))
		default:
			err = errors.Errorf("%s cannot carry %s", r.to.Format, describe(s))
		}
		if err != nil {
			return nil, err
		}
	}
	for _, s := range r.in.streams {
		route, keep := r.routes[s.Index], false
		switch {
		case route.filter != nil || r.isRebuilt(s) || (r.additions != nil && !slices.Contains(r.added, s) && r.additions.Replaces(&s.Stream)):
		case isBlank(s) || (route.unsettled && s.av.CodecParameters().Width() == 0):
			route.unsettled = true
		default:
			route.unsettled = false
			if keep, err = r.checkStream(s, kept); err != nil {
				return nil, err
			}
		}
		if keep {
			kept = append(kept, s)
		}
	}
	slices.SortFunc(kept, func(a, b *inputStream) int { return a.Index - b.Index })
	return kept, nil
}
