using System.Text.Json;
using System.Text.Json.Serialization;

namespace Motley.Cli.Attaching;

/// <summary>
/// A device that Motley made. Device names are reused, so it is Motley's only in the same boot, and while the kernel still shows
/// the mark that it had at first.
/// </summary>
/// <param name="Device">Such as /dev/nbd0.</param>
/// <param name="Mark">What <see cref="IRoute.MarkOf"/> gave when it was new.</param>
/// <param name="Relay">The process between the device and the server, if there is one.</param>
internal sealed record Attachment(string Device, string Mark, ProcessMark? Relay = null)
{
    public string BootId { get; init; } = Machine.BootId;

    public ProcessMark? Server { get; init; }

    /// <summary>Null if there is none. A crash of the host, which ends every attachment, may leave a file that is cut short.</summary>
    public static Attachment? Load(string path)
    {
        try
        {
            return JsonSerializer.Deserialize(File.ReadAllBytes(path), AttachmentJson.Default.Attachment);
        }
        catch (Exception failure) when (failure is FileNotFoundException or JsonException)
        {
            return null;
        }
    }

    public void Save(string path) => File.WriteAllBytes(path, JsonSerializer.SerializeToUtf8Bytes(this, AttachmentJson.Default.Attachment));

    /// <summary>A lost connection is never resumed, since the writes that were not flushed may have gone with it.</summary>
    public bool IsConnected() => Server?.IsRunning() is true && Relay?.IsRunning() is not false;
}

[JsonSerializable(typeof(Attachment))]
[JsonSourceGenerationOptions(JsonSerializerDefaults.Web, RespectRequiredConstructorParameters = true)]
internal sealed partial class AttachmentJson : JsonSerializerContext;
