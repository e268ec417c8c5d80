// Stands where a simulator would. For each line of node voltages it prints the currents, the charges and both Jacobians.
// Arguments: the device's index, ngspice's version, its tnom, and the time. Node n is unknown n, with none merged.
#include "model.c"

int main(int count, char **arguments) {
    const DeviceDescription *kind = &OSDI_DESCRIPTORS[atoi(arguments[1])];
    const uint32_t size = kind->node_count;
    char *names[] = {"gmin", "simulatorVersion", "tnom", "reltol", NULL};
    double values[] = {1e-12, atof(arguments[2]), atof(arguments[3]), 1e-3};
    char *device = calloc(1, kind->instance_size), *model = calloc(1, kind->model_size);
    double voltage[size], found[2 * size + 2 * size * size], density[kind->noise_count + 1];
    double *conductance = found + 2 * size, *capacitance = conductance + size * size;
    const Iteration now = {{names, values, NULL, NULL}, atof(arguments[4]), voltage, NULL, NULL, 0};
    SetupResult result;
    kind->setup_model(NULL, model, &now.simulator, &result);
    kind->setup_instance(NULL, device, model, 310.0, kind->pin_count, &now.simulator, &result);
    if (result.flags || result.error_count) return 1;
    for (uint32_t n = 0; n < size; n++) {
        ((uint32_t *)(device + kind->node_mapping_offset))[n] = n;
        printf("%s ", kind->nodes[n].unit);
    }
    for (uint32_t n = 0; n < kind->entry_count; n++) {
        const EntryDescription *entry = &kind->entries[n];
        const uint32_t at = entry->nodes.first * size + entry->nodes.second;
        ((double **)(device + kind->entry_pointer_offset))[n] = conductance + at;
        if (entry->reactive_pointer_offset != NONE) *(double **)(device + entry->reactive_pointer_offset) = capacitance + at;
    }
    for (uint32_t read = 0; scanf("%lf", &voltage[read++ % size]) == 1;) {
        if (read % size) continue;
        memset(found, 0, sizeof found);
        if (kind->evaluate(NULL, device, model, &now)) return 1;
        kind->load_resistive_residual(device, model, found);
        kind->load_reactive_residual(device, model, found + size);
        kind->load_resistive_jacobian(device, model);
        kind->load_reactive_jacobian(device, model, 1.0);
        kind->load_noise(device, model, 1e3, density);
        for (uint32_t n = 0; n < kind->parameter_count + kind->output_count; n++) kind->access(device, model, n, 0);
        printf("\n");
        for (size_t n = 0; n < sizeof found / sizeof *found; n++) printf("%.17g ", found[n]);
    }
    free(device);
    free(model);
    return 0;
}
