/* Sends some frames over a turning carrier, and receives them aligned and as a stream.
 *
 *     cc receive.c $(pkg-config --cflags --libs lanefec) -lm
 */
#include <complex.h>
#include <lanefec.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { FRAMES = 5, SILENCE = 1000 };

static void require(bool holds, const char *message) {
    if (!holds) {
        fprintf(stderr, "%s\n", message);
        exit(1);
    }
}

static void check(LanefecStatus status) {
    require(status == LANEFEC_STATUS_OK, lanefec_last_error());
}

/* Returns the number of frames so far. */
static size_t pull(LanefecStream *stream, const uint8_t *sent, size_t frames) {
    LanefecFrame frame;
    while (check(lanefec_stream_pull(stream, &frame)), frame.count > 0) {
        printf("frame at %llu: frequency %.4f\n", (unsigned long long)frame.offset, frame.report.frequency);
        require(frames < FRAMES && !memcmp(frame.bits, sent + frames * frame.count, frame.count), "wrong bits");
        frames++;
    }
    return frames;
}

int main(void) {
    const char *link_settings[] = {"code=wifi:n=1944,rate=1/2", "pilots=1:19", "sync=034776C7272895B0", NULL};
    const char *settings[] = {"channel=wiener", NULL};
    LanefecLink *link;
    LanefecSizes sizes;
    check(lanefec_link_new(link_settings, &link));
    check(lanefec_link_sizes(link, &sizes));

    size_t bits = FRAMES * sizes.info_bits, symbols = FRAMES * sizes.symbols, total = SILENCE + symbols;
    uint8_t *sent = malloc(bits), *decoded = malloc(bits);
    float complex *samples = calloc(total, sizeof *samples);
    require(sent && decoded && samples, "no memory");
    for (size_t i = 0; i < bits; i++) sent[i] = rand() & 1;
    check(lanefec_transmit(link, sent, bits, (float *)(samples + SILENCE), symbols));
    for (size_t i = 0; i < total; i++) samples[i] *= cexpf(0.025f * i * I);

    LanefecReceiver *receiver;
    LanefecReport reports[FRAMES];
    check(lanefec_receiver_new(link, settings, &receiver));
    check(lanefec_decode(receiver, LANEFEC_INPUT_SAMPLES, samples + SILENCE, symbols,
                         LANEFEC_OUTPUT_INFO, decoded, bits, reports, FRAMES));
    require(reports[0].ok && !memcmp(sent, decoded, bits), "wrong bits");

    LanefecStream *stream;
    size_t frames = 0, taken;
    check(lanefec_stream_new(link, settings, &stream));
    for (size_t at = 0; at < total; at += taken) {
        check(lanefec_stream_push(stream, (float *)(samples + at), total - at, &taken));
        frames = pull(stream, sent, frames);
    }
    for (bool done = false; !done; frames = pull(stream, sent, frames)) check(lanefec_stream_finish(stream, &done));
    require(frames == FRAMES, "frames are missing");

    require(lanefec_link_sizes(NULL, &sizes) == LANEFEC_STATUS_BAD_POINTER, "NULL was taken");
    printf("as it should: %s\n", lanefec_last_error());

    lanefec_stream_free(stream);
    lanefec_receiver_free(receiver);
    lanefec_link_free(link);
    free(sent), free(decoded), free(samples);
    return 0;
}
