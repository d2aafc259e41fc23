/*
 * A demuxer gathers a frame within one call, and with no limit. So whenever it asks for more bytes, or whether it is to
 * stop, this looks at how much it holds. There are three places for that:
 * - A stream's parser, which tells how far it is beyond the start of its frame.
 * - A packet whose size the container has stated. Damage can make that too large, so only bytes that come are counted.
 * - A demuxer inside that of a list, which cannot be seen. There, all that is read for one packet is counted.
 */
#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#include "watch.h"

enum {
    /* The most that is read at once, and so by how much a packet can pass the limit. */
    LONGEST_READ = 4 << 20,
    /* After so many reads for one packet the system is asked how much they were. Each is of 32 KiB at most. */
    READS_PER_SAMPLE = 512,
};

/* One call of a demuxer. */
typedef struct Reading {
    ShimWatch *watch;
    AVFormatContext *s;
    const AVPacket *pkt; /* NULL while it finds out about the streams */
    int64_t allowance;   /* how many bytes may be counted */
    int is_list, is_concat;

    int (*read_packet)(void *opaque, uint8_t *buffer, int size); /* that of s->pb */
    int64_t packet_bytes;
    int64_t polls, first_sample, sampled_bytes;
} Reading;

/* FFmpeg's callbacks are not told for which call they work. */
static _Thread_local Reading *reading;

static int is_parser_over(const AVFormatContext *s, int limit)
{
    for (unsigned i = 0; i < s->nb_streams; i++) {
        const AVCodecParserContext *parser = av_stream_get_parser(s->streams[i]);

        if (parser && parser->cur_offset - parser->next_frame_offset > limit)
            return 1;
    }
    return 0;
}

/* A demuxer then reads on over the video, as far as it takes to the next packet of another stream. */
static int discards_all_video(const AVFormatContext *s)
{
    int discards = 0;

    for (unsigned i = 0; i < s->nb_streams; i++) {
        if (s->streams[i]->codecpar->codec_type != AVMEDIA_TYPE_VIDEO)
            continue;
        if (s->streams[i]->discard < AVDISCARD_ALL)
            return 0;
        discards = 1;
    }
    return discards;
}

static int is_list_over(const Reading *r)
{
    int64_t bytes = atomic_load(&r->watch->supplied) + r->sampled_bytes;

    return r->is_list && bytes > r->allowance && !discards_all_video(r->s);
}

static int is_over(Reading *r)
{
    ShimWatch *watch = r->watch;

    if (!watch->oversize)
        watch->oversize = r->packet_bytes > r->allowance || is_parser_over(r->s, watch->frame_limit) || is_list_over(r);
    return watch->oversize;
}

/* Returns how much this thread has read from files and pipes, or zero where the system does not say. See proc(5). */
static int64_t bytes_read_by_thread(void)
{
    int64_t bytes = 0;
#ifdef __linux__
    FILE *file = fopen("/proc/thread-self/io", "re");

    if (file) {
        if (fscanf(file, "rchar: %" SCNd64, &bytes) != 1)
            bytes = 0;
        fclose(file);
    }
#endif
    return bytes;
}

/* The concat demuxer opens its files without asking, so only the system knows how much it reads. */
static void sample_reads(Reading *r)
{
    r->polls++;
    if (r->polls == READS_PER_SAMPLE)
        r->first_sample = bytes_read_by_thread();
    else if (r->polls % READS_PER_SAMPLE == 0 && r->first_sample)
        r->sampled_bytes = bytes_read_by_thread() - r->first_sample;
}

int shim_watch_polls_oversize(ShimWatch *watch)
{
    if (!reading || reading->watch != watch)
        return 0;
    if (reading->is_concat)
        sample_reads(reading);
    return is_over(reading);
}

int shim_is_oversize(void)
{
    return reading && is_over(reading);
}

void shim_note_supplied(int bytes)
{
    if (reading && reading->is_list && bytes > 0)
        shim_watch_count(reading->watch, bytes);
}

void shim_watch_count(ShimWatch *watch, int bytes)
{
    atomic_fetch_add(&watch->supplied, bytes);
}

/* Stands for the read_packet of the input. Only the bytes of a packet are asked for by more than a buffer at a time. */
static int read_counting(void *opaque, uint8_t *buffer, int size)
{
    Reading *r = reading;
    int counts = r->pkt ? r->pkt->size > r->watch->frame_limit : size > r->s->pb->buffer_size;
    int ret;

    if (is_over(r))
        return AVERROR(EAGAIN); /* after any other error, FFmpeg makes a copy of all that its parsers hold */
    ret = r->read_packet(opaque, buffer, FFMIN(size, LONGEST_READ));
    if (counts && ret > 0)
        r->packet_bytes += ret;
    return ret;
}

void shim_watch_limit_frames(ShimWatch *watch, int bytes)
{
    watch->frame_limit = bytes;
}

int shim_watch_oversize(ShimWatch *watch)
{
    return watch->oversize;
}

static int call_demuxer(AVFormatContext *s, AVPacket *pkt)
{
    return pkt ? av_read_frame(s, pkt) : avformat_find_stream_info(s, NULL);
}

static int call_within_limit(Reading *r, AVPacket *pkt)
{
    Reading *outer  = reading;
    AVIOContext *pb = r->s->pb;
    int ret;

    r->read_packet = pb ? pb->read_packet : NULL;
    if (r->read_packet)
        pb->read_packet = read_counting;
    reading = r;
    ret     = call_demuxer(r->s, pkt);
    reading = outer;
    if (r->read_packet)
        pb->read_packet = r->read_packet;
    return ret;
}

int shim_watch_read(ShimWatch *watch, AVFormatContext *s, AVPacket *pkt)
{
    const char *demuxer = s->iformat->name;
    Reading r           = { .watch = watch, .s = s, .pkt = pkt, .allowance = watch->frame_limit };
    ShimWatch *outer;
    int ret;

    if (!watch->frame_limit)
        return call_demuxer(s, pkt);
    if (watch->oversize)
        return AVERROR_EXIT;
    if (!pkt) /* it reads so much of whole frames */
        r.allowance = av_sat_add64(r.allowance, s->probesize);
    r.is_concat = !strcmp(demuxer, "concat");
    r.is_list   = r.is_concat || !strcmp(demuxer, "hls") || !strcmp(demuxer, "dash");
    atomic_store(&watch->supplied, 0);

    outer = shim_watch_hear_protocols(r.is_concat ? watch : NULL); /* it connects as it goes */
    ret   = call_within_limit(&r, pkt);
    shim_watch_hear_protocols(outer);

    if (pkt && ret >= 0 && pkt->size > watch->frame_limit)
        watch->oversize = 1;
    if (!watch->oversize)
        return ret;
    if (pkt)
        av_packet_unref(pkt);
    return AVERROR_EXIT;
}
