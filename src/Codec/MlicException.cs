namespace Mlic.Native;

/// <summary>Why the codec refused its input.</summary>
public enum MlicError
{
    /// <summary>The data is not a .mlic stream.</summary>
    NotMlic,

    /// <summary>The stream ends early. <see cref="DecodeOptions.AllowPartial"/> decodes what is there.</summary>
    Truncated,

    /// <summary>The stream's bytes were altered.</summary>
    Damaged,

    /// <summary>The stream needs a later release of the codec.</summary>
    NewerVersion,

    /// <summary>The stream was encoded with another model.</summary>
    WrongModel,

    /// <summary>The picture or its metadata is larger than the codec's limits allow.</summary>
    LimitExceeded,

    /// <summary>A model file or a checkpoint cannot be used.</summary>
    InvalidModel,

    /// <summary>The device that was asked for is absent, or failed.</summary>
    DeviceUnavailable,

    /// <summary>Even the smallest file is larger than the size that was asked for, or the model cannot serve the step.</summary>
    TargetOutOfReach,

    /// <summary>An image file is damaged, or of a kind that cannot be coded.</summary>
    UnsupportedPicture,
}

/// <summary>A setting that would let a refused call succeed. The tool names its own option for it.</summary>
internal enum Remedy
{
    None,
    AllowPartial,
    RaisePixelLimit,
    ChooseModel,
}

/// <summary>The one exception that bad data causes. Bad arguments cause the usual <see cref="ArgumentException"/>.</summary>
public sealed class MlicException : Exception
{
    internal MlicException(MlicError error, string message, Exception? cause = null)
        : base(message, cause) => Error = error;

    /// <summary>The kind of failure.</summary>
    public MlicError Error { get; }

    internal Remedy Remedy { get; init; }
}
