/* Where FFmpeg is static, the linker sends the calls by which its demuxers gather a frame through here. */
#include "shim.h"

__attribute__((weak)) __typeof__(av_parser_parse2) __real_av_parser_parse2;
__attribute__((weak)) __typeof__(av_get_packet) __real_av_get_packet;

int __wrap_av_parser_parse2(AVCodecParserContext *s, AVCodecContext *codec, uint8_t **frame, int *frame_size,
                            const uint8_t *data, int size, int64_t pts, int64_t dts, int64_t position)
{
    int limit = shim_frame_limit();

    /*
     * A parser loses the time stamps of the first frame if its packet has no position, as over RTP. With this flag it
     * counts from zero, which is how it knows that frame.
     */
    if (position < 0)
        s->flags |= PARSER_FLAG_FETCHED_OFFSET;
    if (limit && s->cur_offset - s->next_frame_offset > limit) {
        shim_note_oversize();
        *frame      = NULL;
        *frame_size = 0;
        return size; /* it cannot fail, so it drops the bytes until the reading has stopped */
    }
    return __real_av_parser_parse2(s, codec, frame, frame_size, data, size, pts, dts, position);
}

/* A size that damage has made too large is no reason to stop, unless so many bytes are really there. */
int __wrap_av_get_packet(AVIOContext *pb, AVPacket *pkt, int size)
{
    int limit = shim_frame_limit();
    int ret;

    if (!limit || size <= limit)
        return __real_av_get_packet(pb, pkt, size);
    ret = __real_av_get_packet(pb, pkt, limit + 1);
    if (ret > limit) {
        shim_note_oversize();
        av_packet_unref(pkt);
        return AVERROR_EXIT;
    }
    if (ret > 0)
        pkt->flags |= AV_PKT_FLAG_CORRUPT;
    return ret;
}
