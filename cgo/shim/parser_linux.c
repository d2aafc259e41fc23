/*
 * FFmpeg's parsers lose the time stamps of the first frame if its packet has no position, as over RTP. Where FFmpeg is
 * static, the linker sends its demuxers' calls through here.
 */
#include <libavcodec/avcodec.h>

__attribute__((weak)) __typeof__(av_parser_parse2) __real_av_parser_parse2;

int __wrap_av_parser_parse2(AVCodecParserContext *s, AVCodecContext *codec, uint8_t **frame, int *frame_size,
                            const uint8_t *data, int size, int64_t pts, int64_t dts, int64_t position)
{
    if (position < 0)
        s->flags |= PARSER_FLAG_FETCHED_OFFSET; /* it then counts from zero, which is how it knows the first frame */
    return __real_av_parser_parse2(s, codec, frame, frame_size, data, size, pts, dts, position);
}
