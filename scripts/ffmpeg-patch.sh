#!/usr/bin/env bash
# Makes the changes to an FFmpeg 7.1 tree that need no Go: the first step of ffmpeg-add-filter.sh.
# It touches only what has changed, so that make compiles no more than it must.
set -euo pipefail
# shellcheck source=scripts/lib.sh
. "$(dirname "$0")/lib.sh"

[ $# = 1 ] || die "usage: $0 FFMPEG_SOURCE_DIR"
[[ $(cat "$1/RELEASE" 2>/dev/null) == 7.1* ]] || die "$1 is not the source tree of FFmpeg 7.1"
tree=$1

for file in libavcodec/bsf/misp_stamp.{c,h} fftools/misp_stamp_tap.h; do
	ours=$root/cgo/filter/ffmpeg/${file##*/}
	cmp -s "$ours" "$tree/$file" || cp "$ours" "$tree/$file"
done

# change FILE SED_SCRIPT edits a file of the tree, unless it mentions the filter already.
change() {
	local changed
	! grep -q misp_stamp "$tree/$1" || return 0
	changed=$(sed "$2" "$tree/$1")
	[[ $changed == *misp_stamp* ]] || die "$tree/$1 is not as in FFmpeg 7.1, so the filter cannot be added"
	printf '%s\n' "$changed" >"$tree/$1"
}

change libavcodec/bitstream_filters.c '/^extern .* ff_null_bsf;/a\
extern const FFBitStreamFilter ff_misp_stamp_bsf;'

# shellcheck disable=SC2016 # make expands these
change libavcodec/bsf/Makefile '$a\
OBJS-$(CONFIG_MISP_STAMP_BSF) += bsf/misp_stamp.o'

# shellcheck disable=SC2016 # make expands these
change Makefile '$a\
# The Go half of misp_stamp and these libraries call each other.\
MISP_ARCHIVE := $(SRC_PATH)/libavcodec/bsf/libmispstamp.a\
FF_EXTRALIBS := -Wl,--start-group $(MISP_ARCHIVE) $(FF_EXTRALIBS) -Wl,--end-group -pthread\
ffmpeg_g ffprobe_g ffplay_g: $(MISP_ARCHIVE)'

# Without -xerror, ffmpeg logs a filter's failure, goes on without the packets, and exits with 0.
change fftools/ffmpeg_mux.c '/Error applying bitstream filters/,/continue;/s|if (exit_on_error)|if (exit_on_error \|\| ret == AVERROR_EXTERNAL) /* misp_stamp has failed */|'

# These five lines let the filter follow a picture from its input: see misp_stamp_tap.h.
change fftools/ffmpeg.h '/^#include "ffmpeg_sched.h"/a\
#include "misp_stamp_tap.h"
/^typedef struct FrameData {/a\
    MispOrigin misp_stamp_origin; // must be first'
change fftools/ffmpeg_mux_init.c '/ret = av_bsf_list_parse_str(bsfs, &ms->bsf_ctx);/i\
        misp_stamp_expect(bsfs);'
change fftools/ffmpeg_demux.c '/pkt->stream_index = ds->sch_idx_stream;/i\
    misp_stamp_tap(d->f.index, d->f.ctx->url, ds->ist.index, ds->ist.par, pkt);'
change fftools/ffmpeg_filter.c '/fgp->graph_desc = graph_desc;/a\
    misp_stamp_graph(graph_desc);'
