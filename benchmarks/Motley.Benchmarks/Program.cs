using Motley.Benchmarks.Kernels;
using Motley.Benchmarks.Replay;
using Motley.Benchmarks.Serving;
using Motley.Benchmarks.Simulating;

const string InMemory = "/dev/shm";

return args switch
{
    [] => KernelReport.Run() | VolumeReport.Run(InMemory),
    ["kernels"] => KernelReport.Run(),
    ["volume", .. { Length: <= 1 } folder] => VolumeReport.Run(folder.FirstOrDefault(InMemory)),
    ["scale", .. { Length: <= 1 } folder] => ScaleReport.Run(folder.FirstOrDefault(InMemory)),
    ["simulator"] => SimulatorReport.Run(),
    ["replay", var trace] => ReplayReport.Run(trace),
    _ => Usage(),
};

static int Usage()
{
    Console.Error.WriteLine($"""
        Usage: scripts/benchmark [SUITE]

          kernels           Reed-Solomon encoding and decoding beside ISA-L
          volume [FOLDER]   a 4+2 volume beside nbdkit, on files in FOLDER ({InMemory} unless given)
          scale [FOLDER]    times and memory on twelve sparse 10 TiB files
          simulator         requests simulated for each second of CPU
          replay TRACE      the model of a Cheetah 15K.5 beside a trace of the real drive

        With no suite, it runs the first two.
        """);
    return 2;
}
