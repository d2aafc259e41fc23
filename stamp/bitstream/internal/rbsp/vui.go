package rbsp

// SkipPictureUsability passes over the start of vui_parameters, up to and including the chroma location.
// H.264 (E.1.1) and H.265 (E.2.1) agree on that part.
func (r *Reader) SkipPictureUsability() {
	const extendedSAR = 255
	if r.Flag() && r.Int(8) == extendedSAR { // aspect_ratio_info_present_flag, aspect_ratio_idc
		r.Skip(32)
	}
	r.SkipIf(1)   // overscan_info_present_flag
	if r.Flag() { // video_signal_type_present_flag
		r.Skip(4)
		r.SkipIf(24) // colour_description_present_flag
	}
	if r.Flag() { // chroma_loc_info_present_flag
		r.SkipCodes(2)
	}
}
