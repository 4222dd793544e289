#include "help.h"

#include <string.h>

enum { PAGE_WIDTH = 80, HELP_COLUMN = 26 };

const char PROGRAM_DESCRIPTION[] =
    "cadkl computes the Karhunen-Loeve expansion of a random field on the exact geometry in a STEP, IGES, "
    "G+Smo XML or GeoPDEs file, with no meshing, and puts realisations on a finite-element mesh.";

const char EXIT_STATUS_DESCRIPTION[] =
    "0 done; 1 bad input or failure; 2 wrong usage; 3 finished and written, "
    "but the tolerance was not reached.";

/* Goes on from `column`, and breaks at spaces and after bars. Returns the new column. */
static int print_wrapped(FILE *stream, const char *text, int column, int indent)
{
    while (*text) {
        const int space = *text == ' ';
        text += space;
        int length = (int)strcspn(text, " |");
        length += text[length] == '|';
        if (column > indent && column + space + length >= PAGE_WIDTH)
            column = fprintf(stream, "\n%*s", indent, "") - 1;
        else
            column += fprintf(stream, "%*s", space, "");
        column += fprintf(stream, "%.*s", length, text);
        text += length;
    }
    return column;
}

static void print_options(const option *table)
{
    for (; table && table->name; table++) {
        int column = table->letter ? printf("  -%c, ", table->letter) : printf("  ");
        column += printf("--%s", table->name);
        if (table->value)
            column += printf(" %s", table->value);
        printf("%*s", column < HELP_COLUMN ? HELP_COLUMN - column : 1, "");
        char text[1024];
        (void)snprintf(text, sizeof text, "%s%s%s", table->help, table->choices ? ": " : "",
                       table->choices ? table->choices : "");
        print_wrapped(stdout, text, HELP_COLUMN, HELP_COLUMN);
        putchar('\n');
    }
}

void help_print_overview(const command *const *commands, FILE *stream)
{
    fputs("Usage: cadkl COMMAND FILE [OPTIONS]\n\n", stream);
    print_wrapped(stream, PROGRAM_DESCRIPTION, 0, 0);
    fputs("\n\nCommands:\n", stream);
    for (const command *const *known = commands; *known; known++)
        fprintf(stream, "  %-10s %s\n", (*known)->name, (*known)->summary);
    fputs("\nExamples:\n", stream);
    for (const command *const *known = commands; *known; known++)
        fprintf(stream, "  cadkl %s %s\n", (*known)->name, (*known)->examples[0].arguments);
    fputs("\n'cadkl COMMAND --help' explains a command; 'cadkl --version' prints the version.\n", stream);
    print_wrapped(stream, EXIT_STATUS_DESCRIPTION, fprintf(stream, "Exit status: "), 0);
    fputc('\n', stream);
}

void help_print_command(const command *subject)
{
    printf("Usage: cadkl %s", subject->name);
    for (int i = 0; i < MAX_OPERANDS && subject->operands[i]; i++)
        printf(" %s", subject->operands[i]);
    printf(" %s\n\n", subject->synopsis);
    print_wrapped(stdout, subject->description, 0, 0);
    puts("\n\nOptions:");
    print_options(subject->options);
    print_options(COMMON_OPTIONS);
    puts("\nExamples:");
    for (const example *shown = subject->examples; shown->purpose; shown++)
        printf("  # %s\n  cadkl %s %s\n", shown->purpose, subject->name, shown->arguments);
}
