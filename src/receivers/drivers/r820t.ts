// The tuner of most RTL-SDRs and of the Airspy. librtlsdr's tuner_r82xx.c has its gains, measured on one unit at 928 MHz.

export const R820T_LNA_DB = [0, 0.9, 2.2, 6.2, 10, 11.3, 14.4, 16.6, 19.2, 22.3, 24.9, 26.3, 28.2, 28.7, 32.2, 33.5];
export const R820T_MIXER_DB = [0, 0.5, 1.5, 2.5, 4.4, 5.3, 6.3, 8.8, 10.5, 11.5, 12.3, 13.9, 15.2, 15.8, 16.1, 15.3];

/** How far a step of about 6 dB may differ on another unit, at 770 MHz. Our estimate. */
export const R820T_SIGMA_DB = 0.7;
