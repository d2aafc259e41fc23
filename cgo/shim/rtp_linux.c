/*
 * Where FFmpeg is static, the linker shows this each packet of RTP and RTCP, to make up for three of its ways:
 * - It does not say when a sender report has come, and its parsers move the time that it works out to the frame before.
 * - With several streams it takes the PTS from each report, so that a wrong one, or a clock that is set, breaks the
 *   video's time.
 * - It drops all that a sender sends after a restart, as too old, until the sequence numbers have caught up.
 */
#include <libavutil/intreadwrite.h>

#include "watch.h"

/* How FFmpeg's RTPDemuxContext begins. */
typedef struct Depacketizer {
    AVFormatContext *owner;
    AVStream *stream; /* NULL for a transport stream */
} Depacketizer;

__attribute__((weak)) int __real_ff_rtp_parse_packet(Depacketizer *d, AVPacket *pkt, uint8_t **data, int size);

#define NTP_SECOND (INT64_C(1) << 32)
#define NTP_TO_UNIX 2208988800 /* seconds from 1900 to 1970 */

/* A report that is further from its stream's own clock is passed over once, and taken for a step if the next agrees. */
#define MAX_OFFSET (NTP_SECOND / 2)
/* How far one report may move a stream. It is less than a packet of audio lasts, so that no PTS goes back. */
#define MAX_SLEW (NTP_SECOND / 200)

static int is_rtcp(const uint8_t *data)
{
    return data[1] >= 192 && data[1] <= 223; /* RFC 5761, 4 */
}

/* A compound packet begins with its report (RFC 3550, 6.1). */
static int is_sender_report(const uint8_t *data, int size)
{
    return size >= 20 && data[1] == 200;
}

/* Numbers the packets of a new source on from those of the one before. */
static void follow_source(ShimSender *sender, uint8_t *data)
{
    if (sender->has_source && AV_RB32(data + 8) != sender->source)
        sender->renumbering = sender->number + 1 - AV_RB16(data + 2);
    sender->has_source = 1;
    sender->source = AV_RB32(data + 8);
    sender->number = AV_RB16(data + 2) + sender->renumbering;
    AV_WB16(data + 2, sender->number);
}

/* Gives a report the time that keeps the video to its own clock of RTP, and slews the other streams to that. */
static void steady_report(ShimWatch *watch, ShimSender *sender, const AVStream *stream, uint8_t *data)
{
    uint64_t said = AV_RB64(data + 8), time = said + watch->correction;
    uint32_t ticks = AV_RB32(data + 16);

    if (sender->reported) {
        int32_t passed = ticks - sender->ticks;
        AVRational base = stream->time_base;
        uint64_t due = sender->reported + av_rescale(passed, NTP_SECOND * base.num, base.den);
        int64_t off = time - due;
        int was_far = sender->is_far;

        sender->is_far = off > MAX_OFFSET || off < -MAX_OFFSET;
        if (stream->codecpar->codec_type == AVMEDIA_TYPE_VIDEO) {
            time = due;
            watch->correction = due - said;
        } else if (!sender->is_far) {
            time = due + av_clip64(off, -MAX_SLEW, MAX_SLEW);
        } else if (!was_far) {
            time = due;
        }
    }
    sender->ticks = ticks;
    AV_WB64(data + 8, time);
}

static void note_report(ShimWatch *watch, ShimSender *sender, int stream, const AVPacket *pkt)
{
    const AVProducerReferenceTime *time = (const void *)av_packet_get_side_data(pkt, AV_PKT_DATA_PRFT, NULL);
    int64_t seconds = (int64_t)(sender->reported >> 32) - NTP_TO_UNIX;
    int64_t reported = seconds * 1000000 + ((uint32_t)sender->reported * UINT64_C(1000000) >> 32);

    if (time && pkt->pts != AV_NOPTS_VALUE && watch->nb_reports < SHIM_REPORTS) {
        ShimReport report = { stream, sender->unplaced, pkt->pts, time->wallclock - reported };

        watch->reports[watch->nb_reports++] = report;
        sender->unplaced = 0;
    }
}

int __wrap_ff_rtp_parse_packet(Depacketizer *d, AVPacket *pkt, uint8_t **data, int size)
{
    ShimWatch *watch = shim_watch_of(d->owner);
    int index = d->stream ? d->stream->index : 0;
    int is_whole = data && *data && size >= 12 && **data >> 6 == 2; /* the header of version 2 */
    int is_report, is_clear, ret;
    ShimSender *sender;

    if (!watch || index >= SHIM_SENDERS)
        return __real_ff_rtp_parse_packet(d, pkt, data, size);
    sender = &watch->senders[index];
    is_report = is_whole && d->stream && is_sender_report(*data, size);
    is_clear = size % 4 == 0; /* SRTCP adds 14 bytes, and is decrypted in place by the call */
    if (is_whole && !is_rtcp(*data) && (d->stream || !d->owner->nb_streams))
        follow_source(sender, *data);
    if (is_report && is_clear) {
        sender->unplaced = AV_RB64(*data + 8);
        steady_report(watch, sender, d->stream, *data);
    }
    ret = __real_ff_rtp_parse_packet(d, pkt, data, size);
    if (is_report) {
        sender->reported = AV_RB64(*data + 8);
        if (!is_clear)
            sender->unplaced = sender->reported;
    } else if (sender->unplaced && ret >= 0) {
        note_report(watch, sender, index, pkt);
    }
    return ret;
}
