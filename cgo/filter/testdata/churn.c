/*
 * Works the misp_stamp filter through libavcodec's public interface, and fails if memory grows with the work or, when
 * built with AddressSanitizer, if any is lost.
 * scripts/check-leaks.sh builds and runs it. It needs glibc, for mallinfo2.
 */
#include <malloc.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>

#include "libavcodec/bsf.h"
#include "libavformat/avformat.h"

/* Room for what a few new threads of Go allocate, and less than the smallest block leaked once a round. */
#define HEAP_SLACK_KIB 64
/* Go's heap shows only in the resident size, and swings by this much between collections. */
#define RESIDENT_SLACK_KIB 8192

static AVStream *video;
static AVPacket *packets[64], *packet;
static int count;
static const char *filter;
static AVBSFContext *long_lived;

static void require(int condition, const char *what)
{
    if (!condition) {
        fprintf(stderr, "churn: %s\n", what);
        exit(1);
    }
}

static int open_filter(AVBSFContext **ctx)
{
    require(av_bsf_list_parse_str(filter, ctx) >= 0, "the filter's options do not parse");
    require(avcodec_parameters_copy((*ctx)->par_in, video->codecpar) >= 0, "out of memory");
    (*ctx)->time_base_in = video->time_base;
    return av_bsf_init(*ctx);
}

/* Returns what the filter says once it has no packet to give. */
static int pass(AVBSFContext *ctx, AVPacket *in)
{
    int ret = av_bsf_send_packet(ctx, in);

    while (ret >= 0 && (ret = av_bsf_receive_packet(ctx, packet)) >= 0)
        av_packet_unref(packet);
    return ret;
}

/* Sends the first n packets, moved on in time to the given repetition of the file. */
static int feed(AVBSFContext *ctx, int n, int repetition)
{
    int ret = AVERROR(EAGAIN);

    for (int i = 0; i < n && ret == AVERROR(EAGAIN); i++) {
        require(av_packet_ref(packet, packets[i]) >= 0, "out of memory");
        packet->pts += repetition * video->duration;
        packet->dts += repetition * video->duration;
        ret = pass(ctx, packet);
    }
    return ret;
}

static AVBSFContext *lasting(void)
{
    require(long_lived || open_filter(&long_lived) >= 0, "the filter does not open");
    return long_lived;
}

static void go_on(int round)
{
    require(feed(lasting(), count, round) == AVERROR(EAGAIN), "the filter failed");
}

static void seek(int round)
{
    require(feed(lasting(), 1 + round % count, 0) == AVERROR(EAGAIN), "the filter failed");
    av_bsf_flush(lasting());
}

/* Every other filter is closed while it holds packets. */
static void reopen(int round)
{
    AVBSFContext *ctx;

    require(open_filter(&ctx) >= 0 && feed(ctx, count, 0) == AVERROR(EAGAIN), "the filter failed");
    require(round % 2 || pass(ctx, NULL) == AVERROR_EOF, "the filter does not drain");
    av_bsf_free(&ctx);
}

static void fail(int round)
{
    AVBSFContext *ctx;

    av_log_set_level(AV_LOG_QUIET);
    require(open_filter(&ctx) == AVERROR_EXTERNAL || feed(ctx, count, round) == AVERROR_EXTERNAL, "the filter should fail");
    av_bsf_free(&ctx);
}

typedef struct Memory {
    long heap, resident; /* KiB */
} Memory;

static Memory work(void (*step)(int), int from, int to)
{
    struct mallinfo2 heap;
    struct rusage usage;

    for (int round = from; round < to; round++)
        step(round);
    heap = mallinfo2();
    getrusage(RUSAGE_SELF, &usage);
    return (Memory){ (heap.uordblks + heap.hblkhd) / 1024, usage.ru_maxrss };
}

static void read_packets(const char *path)
{
    static AVFormatContext *input;

    require(avformat_open_input(&input, path, NULL, NULL) >= 0, "the file does not open");
    video  = input->streams[0];
    packet = av_packet_alloc();
    for (; count < FF_ARRAY_ELEMS(packets) && av_read_frame(input, packet) >= 0; av_packet_unref(packet))
        if (!packet->stream_index)
            packets[count++] = av_packet_clone(packet);
}

int main(int argc, char **argv)
{
    static const struct {
        const char *name;
        void (*step)(int);
    } jobs[] = { { "packets", go_on }, { "seeks", seek }, { "opens", reopen }, { "failures", fail } };
    size_t job = 0;
    Memory warm, end;
    int rounds;

    require(argc == 5, "usage: churn packets|seeks|opens|failures ROUNDS FILE FILTER");
    while (strcmp(argv[1], jobs[job].name))
        require(++job < FF_ARRAY_ELEMS(jobs), "there is no such job");
    rounds = atoi(argv[2]);
    filter = argv[4];
    av_log_set_level(AV_LOG_ERROR); /* a warning would come in every round */
    read_packets(argv[3]);

    warm = work(jobs[job].step, 0, rounds / 4);
    end  = work(jobs[job].step, rounds / 4, rounds);
    av_bsf_free(&long_lived);
#ifdef __SANITIZE_ADDRESS__ /* it has a heap of its own, and gives its verdict at exit */
    printf("%-8s %6d rounds  %s\n", argv[1], rounds, filter);
    return 0;
#endif
    printf("%-8s %6d rounds  C heap %4ld to %4ld KiB  peak resident %5ld to %5ld KiB  %s\n",
           argv[1], rounds, warm.heap, end.heap, warm.resident, end.resident, filter);
    require(end.heap - warm.heap <= HEAP_SLACK_KIB && end.resident - warm.resident <= RESIDENT_SLACK_KIB, "memory grows");
    return 0;
}
