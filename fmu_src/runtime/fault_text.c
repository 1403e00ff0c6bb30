/* Words a fault in FMU_MESSAGE_SIZE characters or fewer. */
static void fmu_word_fault(const py_fault *fault, char *message)
{
    size_t length = 0, used = 0;
    /* Long text is cut short to leave room for a number and the place. */
    for (const char *letter = fault->message; *letter != '\0' && length + 128 < FMU_MESSAGE_SIZE; letter++) {
        if (*letter == '\001' && used < sizeof fault->values / sizeof fault->values[0]) {
            length += (size_t)snprintf(message + length, 32, "%.10g", fault->values[used++]);
        } else {
            message[length++] = *letter;
        }
    }
    snprintf(message + length, FMU_MESSAGE_SIZE - length, " (%.64s, line %d)", fault->file, fault->line);
}
