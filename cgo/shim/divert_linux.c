/* Where FFmpeg is static, the linker shows this the payload of each RTP packet that holds a transport stream. */
#include "watch.h"

#include "_cgo_export.h"

/* How FFmpeg's MpegTSContext begins. */
typedef struct Parser {
    const AVClass *class;
    AVFormatContext *owner;
} Parser;

__attribute__((weak))
int __real_avpriv_mpegts_parse_packet(Parser *parser, AVPacket *pkt, const uint8_t *data, int size);

int __wrap_avpriv_mpegts_parse_packet(Parser *parser, AVPacket *pkt, const uint8_t *data, int size)
{
    ShimWatch *watch = shim_watch_of(parser->owner);

    if (!watch || !watch->transport)
        return __real_avpriv_mpegts_parse_packet(parser, pkt, data, size);
    shimTransport(watch->transport, (uint8_t *)data, size);
    return AVERROR_INVALIDDATA; /* which to RTP means that it needs more */
}
