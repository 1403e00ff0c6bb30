/* The FMI 2.0 runtime: finding files, libraries and the interpreter for a block that runs in Python. */

#ifdef _WIN32
#define WIN32_LEAN_AND_MEAN
#include <windows.h>
#define FMU_PYTHONFMU_FILE FMU_PYTHONFMU_NAME ".dll"
#define fmu_load(path) ((void *)LoadLibraryA(path))
#define fmu_load_error() "it or a library that it needs is missing"
#define fmu_unload(library) FreeLibrary((HMODULE)(library))
#define fmu_symbol(library, name) GetProcAddress((HMODULE)(library), name)
#define fmu_present_python() fmu_load("python3.dll")
#define fmu_load_python(path) ((void *)LoadLibraryExA(path, NULL, LOAD_WITH_ALTERED_SEARCH_PATH))
#else
#include <dlfcn.h>
#define FMU_PYTHONFMU_FILE FMU_PYTHONFMU_NAME ".so"
#define fmu_load(path) dlopen(path, RTLD_NOW | RTLD_LOCAL)
#define fmu_load_error() dlerror()
#define fmu_unload(library) dlclose(library)
#define fmu_symbol(library, name) dlsym(library, name)
#define fmu_present_python() dlopen(NULL, RTLD_NOW)
#define fmu_load_python(path) dlopen(path, RTLD_NOW | RTLD_GLOBAL)
#endif

#define FMU_BIND(function, library, name) fmu_store(&(function), (void *)fmu_symbol(library, name))

enum { FMU_PATH_SIZE = 4096 };

typedef struct {
    int (*is_initialized)(void);
    void (*initialize)(int);
    void *(*save_thread)(void);
    int (*lock)(void);
    void (*unlock)(int);
    void (*interrupt)(void);
} fmu_interpreter;

static bool fmu_store(void *function_pointer, void *symbol)
{
    memcpy(function_pointer, &symbol, sizeof symbol);
    return symbol != NULL;
}

static bool fmu_bind_interpreter(fmu_interpreter *python, void *library)
{
    return library != NULL && FMU_BIND(python->is_initialized, library, "Py_IsInitialized") &&
           FMU_BIND(python->initialize, library, "Py_InitializeEx") &&
           FMU_BIND(python->save_thread, library, "PyEval_SaveThread") &&
           FMU_BIND(python->lock, library, "PyGILState_Ensure") &&
           FMU_BIND(python->unlock, library, "PyGILState_Release") &&
           FMU_BIND(python->interrupt, library, "PyErr_SetInterrupt");
}

/* Takes the host's Python, or starts one. It is never shut down, because NumPy cannot be imported twice. */
static fmi2Status fmu_find_interpreter(const fmu_instance *fmu, fmu_interpreter *python)
{
    const char *named = getenv("SOCFMU_LIBPYTHON");
    if (!fmu_bind_interpreter(python, fmu_present_python()) &&
        !(named != NULL && fmu_bind_interpreter(python, fmu_load_python(named)))) {
        return fmu_refuse(fmu, "This FMU needs Python with socfmu installed, and the host has no Python. "
                               "Set SOCFMU_LIBPYTHON to the path of Python's shared library, or use a native FMU.");
    }
    if (!python->is_initialized()) {
        python->initialize(0);
        (void)python->save_thread();
    }
    return fmi2OK;
}

/* Hosts write file:/path, file:///path or file://localhost/path, with %-escapes. */
static bool fmu_path_of(const char *uri, char *path)
{
    size_t length = 0;
    if (uri == NULL) return false;
    if (strncmp(uri, "file:", 5) == 0) uri += 5;
    if (strncmp(uri, "//localhost/", 12) == 0) uri += 11;
    if (strncmp(uri, "///", 3) == 0) uri += 2;
#ifdef _WIN32
    if (uri[0] == '/' && uri[1] != '\0' && uri[2] == ':') uri++;
#endif
    for (; *uri != '\0' && length + 1 < FMU_PATH_SIZE; uri++) {
        if (*uri == '%' && strspn(uri + 1, "0123456789abcdefABCDEF") >= 2) {
            const char digits[] = {uri[1], uri[2], '\0'};
            path[length++] = (char)strtol(digits, NULL, 16);
            uri += 2;
        } else {
            path[length++] = *uri;
        }
    }
    path[length] = '\0';
    return *uri == '\0';
}

static bool fmu_find_file(const char *folder, const char *name, char *path)
{
    FILE *file = snprintf(path, FMU_PATH_SIZE, "%s/%s", folder, name) < FMU_PATH_SIZE ? fopen(path, "rb") : NULL;
    if (file != NULL) fclose(file);
    return file != NULL;
}
