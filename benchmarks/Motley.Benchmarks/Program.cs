using Motley.Benchmarks.Kernels;

return args switch
{
    ["kernels"] => KernelReport.Run(),
    _ => Usage(),
};

static int Usage()
{
    Console.Error.WriteLine("""
        Usage: dotnet run -c Release --project benchmarks/Motley.Benchmarks -- SUITE

          kernels   Reed-Solomon encoding and decoding beside ISA-L
        """);
    return 2;
}
