/* Usage: consumer MODEL OUTPUT...  Prints the first eigenvalue for a length of 5. */
#include <cadkl/cadkl.h>
#include <stdio.h>

int main(int argc, char **argv)
{
    if (argc < 2)
        return 2;
    const double length = 5.0;
    cadkl_error error;
    cadkl_model *model = NULL;
    cadkl_options *options = NULL;
    cadkl_field *field = NULL;
    int failed =
        cadkl_model_read(NULL, argv[1], NULL, &model, &error) || cadkl_options_create(&options, &error) ||
        cadkl_options_set_length(options, &length, 1, NULL, &error) ||
        cadkl_options_set_modes(options, 3, &error) || cadkl_solve(NULL, model, options, &field, &error);
    for (int i = 2; !failed && i < argc; i++)
        failed = cadkl_field_write(NULL, field, argv[i], &error) != CADKL_OK;
    if (failed)
        fprintf(stderr, "%s\n", error.message);
    else
        printf("%.10g\n", cadkl_field_eigenvalues(field)[0]);
    cadkl_field_destroy(field);
    cadkl_options_destroy(options);
    cadkl_model_destroy(model);
    return failed;
}
