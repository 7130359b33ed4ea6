using Tahoe.Core.Shares;

namespace Tahoe.Client;

/// <summary>How far an upload is. The first report comes once the whole file has been read.</summary>
/// <param name="Offset">Where in the file encoding has got to. It starts again if shares have to be placed again.</param>
public readonly record struct UploadProgress(StorageIndex Index, long Size, long Offset);
