/*
 * A demuxer gathers a frame within one call, and with no limit. The functions that it does so with are not told for
 * whom they work, so the limit is kept with the thread for as long as that call lasts.
 */
#include "watch.h"

static _Thread_local ShimWatch *reading;

int shim_frame_limit(void)
{
    return reading ? reading->frame_limit : 0;
}

void shim_note_oversize(void)
{
    if (!reading->oversize)
        shim_watch_interrupt(reading, 1);
    reading->oversize = 1;
}

int shim_is_oversize(void)
{
    return reading && reading->oversize;
}

void shim_watch_limit_frames(ShimWatch *watch, int bytes)
{
    watch->frame_limit = bytes;
}

int shim_watch_oversize(ShimWatch *watch)
{
    return watch->oversize;
}

int shim_watch_read(ShimWatch *watch, AVFormatContext *s, AVPacket *pkt)
{
    ShimWatch *outer = reading;
    int ret;

    reading = watch;
    ret     = pkt ? av_read_frame(s, pkt) : avformat_find_stream_info(s, NULL);
    reading = outer;
    return watch->oversize ? AVERROR_EXIT : ret;
}
