/*
 * MISB ST 0604 time stamps: a libavcodec bitstream filter that hands every packet to the mispstamp Go library.
 * scripts/ffmpeg-add-filter.sh puts this file in libavcodec/bsf/. It is under mispstamp's MIT licence.
 */
#include "libavcodec/bsf.h"
#include "libavcodec/bsf_internal.h"
#include "libavutil/opt.h"

#include "misp_stamp.h"

typedef struct MispStampContext {
    const AVClass *class;
    uintptr_t handle;

    /* The Go side reads these through their AVOptions, and parses them as the command does its flags. */
    char *mode, *file, *format;
    char *start, *from_video, *from_list, *from_klv, *source_stream, *match, *offset;
    char *scale, *leap_seconds, *rate, *existing, *timecode, *media_ca, *klv_checksum, *klv_stream;
    char *from_camera, *camera_record, *zone, *date_order, *list_column, *list_unit, *list_scale;
    int nano, locked, follow_clock, insecure;
} MispStampContext;

static int misp_filter(AVBSFContext *ctx, AVPacket *pkt)
{
    MispStampContext *s = ctx->priv_data;
    int ret;

    while ((ret = misp_stamp_receive(s->handle, pkt)) == AVERROR(EAGAIN)) {
        ret = ff_bsf_get_packet_ref(ctx, pkt);
        if (ret < 0 && ret != AVERROR_EOF)
            return ret;
        ret = misp_stamp_send(s->handle, ret == AVERROR_EOF ? NULL : pkt);
        if (ret < 0) {
            av_packet_unref(pkt);
            return ret;
        }
    }
    return ret;
}

static int misp_init(AVBSFContext *ctx)
{
    MispStampContext *s = ctx->priv_data;

    return misp_stamp_open(ctx, &s->handle);
}

static void misp_flush(AVBSFContext *ctx)
{
    MispStampContext *s = ctx->priv_data;

    if (s->handle)
        misp_stamp_flush(s->handle);
}

static void misp_close(AVBSFContext *ctx)
{
    MispStampContext *s = ctx->priv_data;

    if (s->handle)
        misp_stamp_close(s->handle);
}

#define FLAGS (AV_OPT_FLAG_VIDEO_PARAM | AV_OPT_FLAG_BSF_PARAM)
#define TEXT(name, help) { #name, help, offsetof(MispStampContext, name), AV_OPT_TYPE_STRING, { .str = NULL }, 0, 0, FLAGS }
#define BOOL(name, help) { #name, help, offsetof(MispStampContext, name), AV_OPT_TYPE_BOOL, { .i64 = 0 }, 0, 1, FLAGS }

static const AVOption misp_options[] = {
    TEXT(mode,          "insert (the default), strip, repair or extract"),
    TEXT(start,         "time of the first frame shown, such as 20220712T090503.0007Z, 1657616732000618us or now"),
    TEXT(from_video,    "copy the stamps of this file, the source of the transcode"),
    TEXT(from_list,     "take one time for each frame from this file"),
    TEXT(from_klv,      "take the time from the KLV in this file"),
    TEXT(from_camera,   "take the time that the camera recorded in or beside this file, or in these subtitles"),
    TEXT(camera_record, "which kind of record, as mispstamp probe names them"),
    TEXT(zone,          "zone of times that have none, such as +0200, UTC or Europe/Berlin"),
    TEXT(date_order,    "order of a date such as 09.11.2023: dmy or mdy"),
    TEXT(list_column,   "name of the list's column that has the time"),
    TEXT(list_unit,     "unit of the list's numbers: s, ms, us or ns"),
    TEXT(list_scale,    "scale of the list's numbers: posix, gps, misp or misp8"),
    TEXT(source_stream, "which of several video streams in that file to follow, as ffprobe numbers them"),
    TEXT(match,         "how frames are paired with that file's: auto (the default), pictures or time"),
    TEXT(offset,        "pair them by time, with these seconds trimmed from the start of that file's video"),
    TEXT(klv_checksum,  "require (the default), or ignore for an encoder that sums ST 0601 wrongly or not at all"),
    TEXT(klv_stream,    "which of several KLV streams in that file has the time, as ffprobe numbers them"),
    TEXT(media_ca,      "if that file is at a URL, trust the certificate authorities in this file"),
    BOOL(insecure,      "accept any certificate from its server"),
    BOOL(follow_clock,  "with start=now, start again when the stream drifts from the clock"),
    TEXT(scale,         "what the counts mean: misp (the default), misp8 or posix"),
    TEXT(leap_seconds,  "a leap-seconds.list that is newer than the built-in table"),
    BOOL(nano,          "write nanosecond stamps (H.265 only)"),
    BOOL(locked,        "mark the clock as locked to a time reference"),
    TEXT(rate,          "space frames by this rate, such as 30000/1001, and not by their time stamps"),
    TEXT(existing,      "for stamps that are there: fail (the default), keep, or replace (the default when carrying)"),
    TEXT(timecode,      "first time code label, as 01000000 or 01000000df, or stamp; with mode=strip, 1 removes it"),
    TEXT(file,          "with mode=extract, the file to overwrite with the rows, all of stream 0; - is standard output"),
    TEXT(format,        "with mode=extract, csv (the default), jsonl or table"),
    { NULL },
};

static const AVClass misp_class = {
    .class_name = "misp_stamp",
    .item_name  = av_default_item_name,
    .option     = misp_options,
    .version    = LIBAVUTIL_VERSION_INT,
};

static const enum AVCodecID misp_codec_ids[] = {
    AV_CODEC_ID_MPEG2VIDEO, AV_CODEC_ID_H264, AV_CODEC_ID_HEVC, AV_CODEC_ID_NONE,
};

const FFBitStreamFilter ff_misp_stamp_bsf = {
    .p.name         = "misp_stamp",
    .p.codec_ids    = misp_codec_ids,
    .p.priv_class   = &misp_class,
    .priv_data_size = sizeof(MispStampContext),
    .init           = misp_init,
    .filter         = misp_filter,
    .flush          = misp_flush,
    .close          = misp_close,
};
