"""The encoder and the Viterbi decoder of a convolutional code."""
