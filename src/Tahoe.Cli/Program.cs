Console.WriteLine(Tahoe.Core.Product.FullVersion);
