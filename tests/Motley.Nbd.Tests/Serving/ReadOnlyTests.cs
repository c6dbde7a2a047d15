namespace Motley.Nbd.Tests.Serving;

public class ReadOnlyTests
{
    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public async Task Every_change_gets_eperm_without_reaching_the_export_and_reads_go_on(bool structured)
    {
        var export = new MemoryExport("photos", 4 * MiB) { IsReadOnly = true }.FillWithNoise();
        await using var server = new TestServer(export);
        var client = server.Open(structured);

        Answer[] answers =
        [
            client.Write(0, new byte[3 * MiB]), client.Write(0, [1], FlagFua), client.Write(4 * MiB, [1]),
            client.Call(CmdTrim, 0, MiB), client.Call(CmdWriteZeroes, 0, MiB), client.Call(CmdWriteZeroes, 0, MiB, FlagNoHole),
        ];

        Assert.All(answers, answer => Assert.Equal(EPerm, answer.Error));
        Assert.Empty(export.Calls);
        Assert.Equal(export.Bytes[..9], client.Read(0, 9));
        Assert.Equal(0u, client.Call(CmdFlush).Error);
    }

    [Fact]
    public async Task Both_ways_in_tell_of_it_and_offer_no_change()
    {
        await using var server = new TestServer(new MemoryExport("photos", MiB) { IsReadOnly = true });
        var byName = server.Connect().Greet();
        byName.SendOption(OptExportName, []);

        // HAS_FLAGS, READ_ONLY, SEND_FLUSH and CAN_MULTI_CONN.
        byte[] expected = [.. RawClient.U64(MiB), .. RawClient.U16(0b1_0000_0111)];
        Assert.Equal(expected, byName.Receive(10));
        Assert.Equal(expected, server.Connect().Greet().Ask(OptGo, [0, 0, 0, 0, 0, 0])[0].Data[2..]);
    }
}
