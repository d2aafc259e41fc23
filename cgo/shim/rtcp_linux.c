/*
 * FFmpeg does not say when an RTCP sender report has come, and its parsers move the time that it works out from one to
 * the frame before. Where FFmpeg is static, the linker shows this each packet of RTP and RTCP.
 */
#include <libavutil/intreadwrite.h>

#include "watch.h"

/* How FFmpeg's RTPDemuxContext begins. */
typedef struct Depacketizer {
    AVFormatContext *owner;
    AVStream *stream;
} Depacketizer;

__attribute__((weak)) int __real_ff_rtp_parse_packet(Depacketizer *d, AVPacket *pkt, uint8_t **data, int size);

/* A compound packet of RTCP begins with its report (RFC 3550, 6.1). */
static int is_sender_report(const uint8_t *data, int size)
{
    return data && size >= 20 && data[0] >> 6 == 2 && data[1] == 200;
}

int __wrap_ff_rtp_parse_packet(Depacketizer *d, AVPacket *pkt, uint8_t **data, int size)
{
    int ret = __real_ff_rtp_parse_packet(d, pkt, data, size); /* it decrypts in place */
    ShimWatch *watch = shim_watch_of(d->owner);
    const AVProducerReferenceTime *time;
    uint64_t *ntp;

    if (!watch || !d->stream || d->stream->index >= SHIM_REPORTED_STREAMS)
        return ret;
    ntp = &watch->unplaced[d->stream->index];
    if (data && is_sender_report(*data, size)) {
        *ntp = AV_RB64(*data + 8);
    } else if (*ntp && ret >= 0 && pkt->pts != AV_NOPTS_VALUE && watch->nb_reports < SHIM_REPORTS &&
               (time = (const void *)av_packet_get_side_data(pkt, AV_PKT_DATA_PRFT, NULL))) {
        watch->reports[watch->nb_reports++] = (ShimReport){ d->stream->index, *ntp, pkt->pts, time->wallclock };
        *ntp = 0;
    }
    return ret;
}
