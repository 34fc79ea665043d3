namespace Mlic.Native.C;

/// <summary><c>mlic_result</c>.</summary>
internal enum Result
{
    Ok,
    NotMlic,
    Truncated,
    Damaged,
    NewerVersion,
    WrongModel,
    LimitExceeded,
    InvalidModel,
    TargetOutOfReach,
    InvalidArgument,
    Cancelled,
    OutOfMemory,
    IO,
    UnsupportedProcess,
    Internal,
}

internal static class Results
{
    public static Result Of(Exception error) =>
        error switch
        {
            MlicException { Error: MlicError.NotMlic } => Result.NotMlic,
            MlicException { Error: MlicError.Truncated } => Result.Truncated,
            MlicException { Error: MlicError.Damaged } => Result.Damaged,
            MlicException { Error: MlicError.NewerVersion } => Result.NewerVersion,
            MlicException { Error: MlicError.WrongModel } => Result.WrongModel,
            MlicException { Error: MlicError.LimitExceeded } => Result.LimitExceeded,
            MlicException { Error: MlicError.InvalidModel } => Result.InvalidModel,
            MlicException { Error: MlicError.TargetOutOfReach } => Result.TargetOutOfReach,
            ArgumentException => Result.InvalidArgument,
            OperationCanceledException => Result.Cancelled,
            OutOfMemoryException => Result.OutOfMemory,
            IOException or UnauthorizedAccessException => Result.IO,
            _ => Result.Internal,
        };
}
