/* Closes an exported controller around true paths. It reads doubles: the paths' length, the number of samples,
 * B, S (each one row for each loudspeaker), r and d. It writes the sound at the ear drum. */

#include <stdio.h>
#include <stdlib.h>

#define ANC_DECLARATIONS_ONLY
#include "controller.c"

static double *read_doubles(long count)
{
    double *values = malloc(count * sizeof(double));
    if (!values || fread(values, sizeof(double), count, stdin) != (size_t)count) {
        exit(2);
    }
    return values;
}

int main(void)
{
    static anc_state state, trial;
    const double *sizes = read_doubles(2);
    const long taps = sizes[0], samples = sizes[1];
    const double *to_mic = read_doubles(ANC_LOUDSPEAKERS * taps), *to_drum = read_doubles(ANC_LOUDSPEAKERS * taps);
    const double *noise_at_mic = read_doubles(samples), *noise_at_drum = read_doubles(samples);
    double *played = calloc(ANC_LOUDSPEAKERS * samples, sizeof(double));
    anc_real now[ANC_LOUDSPEAKERS];
    double feedthrough = 0;

    if (anc_self_test(&state) != 0) {
        return 1;
    }
    /* Tap 0 of B lets the microphone hear the very sample that it causes. The step is linear, so a trial solves that. */
    trial = state;
    anc_step(&trial, 1, now);
    for (long l = 0; l < ANC_LOUDSPEAKERS; l++) {
        feedthrough += to_mic[l * taps] * now[l];
    }
    for (long n = 0; n < samples; n++) {
        double mic = noise_at_mic[n], drum = noise_at_drum[n];
        trial = state;
        anc_step(&trial, 0, now);
        for (long l = 0; l < ANC_LOUDSPEAKERS; l++) {
            mic += to_mic[l * taps] * now[l];
            for (long k = 1; k < taps && k <= n; k++) {
                mic += to_mic[l * taps + k] * played[l * samples + n - k];
            }
        }
        anc_step(&state, mic / (1 - feedthrough), now);
        for (long l = 0; l < ANC_LOUDSPEAKERS; l++) {
            played[l * samples + n] = now[l];
            for (long k = 0; k < taps && k <= n; k++) {
                drum += to_drum[l * taps + k] * played[l * samples + n - k];
            }
        }
        fwrite(&drum, sizeof drum, 1, stdout);
    }
    return 0;
}
